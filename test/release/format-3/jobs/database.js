// Stored by commit 80230fe, through record.js. Every later version must open it, so it is never edited.

export const databaseVersion = 11

export const content = {
  chunks: [
  ],
  files: [
  ],
  log: [
    [2, { "seq": 2, "bytes": Uint8Array.from(atob('ewAAAAYBAwAAAQIAAAQBAK4BBwADBgEDAAMEBQAAAAAFAAYHB/8ABQQEAAgACQgGAgQACQoLDAMADQ4PAAABAQcAAgQACQgEAAn/AAMEAAAEAAkIBQAQEAcAAQEGAQIADREAAAAEAAEBBAABAQsAAQcAAv8ABQQAEgACWyJ3ZWlnaHQiLCJvcHMiLCJzYXZlZCIsInNwYWNlIiwia2V5IiwidmFsdWUiLCJwYWdlczpqb2JzIiwiZG9jczpqb2JzIiwiW1wiW3t9LFt7W1xcXCJwYXRoXFxcIixcXFwiaWRcXFwiXSxbXFxcImRpcmVjdGlvblxcXCIsLTFdfV0sbnVsbCxudWxsXVwiLDAsMl0iLCJrZXlzIiwidG90YWwiLCJtb3JlIiwiYWNrbm93bGVkZ2VkIiwiaWQiLCJzdGF0dXMiLCJwYXJ0cyIsIm9wZW4iLCJxdHkiLCIxNjVxbnhlMHBlMmh0ejFuMXIxemgiXQ=='), (c) => c.charCodeAt(0)), "sum": 3176727768, "attachments": [] }],
    [3, { "seq": 3, "bytes": Uint8Array.from(atob('ZgEAAAYBAwAAAQIAAAQBAAoGBwAHBgIDAAMEBQMAAwQGAAABAQABAQEFAAcICQcICQr/AAQFBQQFBQUACQgACwwNDg8HAAEBBwACAv8ABwcHBQABAQH/AAUGBQAQEQECABITAAAEAAEEAAMAFP8ABgYGBgcDAwASERAGABIVFhcEBQcAFRIYFhcEBQAAAQAC/wAEBQQFAAkIAAwOBQAZGQcAAQEGAQIAEhMAAAAEAAEBBAABAQQDAACAPVhyKXpCALA9WHIpekIEAAECBQAaGgQACQgHAAEBBwACAv8ABwQHBQADAQUAEBsTEQADABQGAQIAHB0AAAUAHgYBAQAfAAAFACAAAQYBBwAhIiMkJSYnAAAFACgEAAAEAAIEAAkHAAIGAQMAEhEQAAAABAAJCAUAGRQHAAEBBgECABITAAAABAABAQQAAwEFACkEAwAAAAAAAAAA8H8LAAEHAAL/AAUEACoABVsid2VpZ2h0Iiwib3BzIiwic2F2ZWQiLCJzcGFjZSIsImtleSIsImVkaXRzIiwidmFsdWUiLCJkb2NzOmpvYnMiLCJiYXNlcyIsIm91dGJveCIsInByZXZpZXdzIiwiW1wiam9ic1wiLDldIiwiMGZ0MnhmMTE2cHV1ZjgwcTVjejc4IiwiW1wiam9ic1wiLDhdIiwiMWpseDJmeDEwcWhyNjMwNjAzMXczIiwiZ3JpZCIsInBhcnRzIiwic3RhdHVzIiwiaWQiLCJxdHkiLCJjbG9zZWQiLCJhdCIsIm9yZGVyIiwiY29sbGVjdGlvbiIsImNvbW1hbmQiLCJvcGVuIiwiam9icyIsIlx1MDAwMVtcImlkXCIsMV0iLCJuYW1lIiwiYm9keSIsImNsb3NlIiwibm90ZSIsIkRvbmUiLCJxdWVyeSIsIm9mZnNldCIsImxpbWl0IiwidG90YWwiLCJkb2NzIiwidXNlciIsInVudGlsIiwiW3t9LFt7W1wicGF0aFwiLFwiaWRcIl0sW1wiZGlyZWN0aW9uXCIsLTFdfV0sbnVsbCxudWxsXSIsIiIsIjE2NXFueGUwcGUyaHR6MW4xcjF6aCJd'), (c) => c.charCodeAt(0)), "sum": 276519388, "attachments": [] }],
  ],
  meta: [
    ["head", { "format": 3, "version": 1, "id": "03fazg31d3rm9m0hprfof", "cleared": "", "seq": 1, "key": undefined, "bytes": new Uint8Array([22, 0, 0, 0, 6, 1, 3, 0, 0, 1, 2, 0, 0, 7, 0, 0, 4, 0, 0, 11, 0, 0, 91, 34, 115, 105, 122, 101, 115, 34, 44, 34, 119, 101, 105, 103, 104, 116, 34, 44, 34, 115, 97, 118, 101, 100, 34, 93]), "sum": 1671170327, "attachments": [] }],
    ["spare", { "format": 3, "version": 1, "id": "03fazg31d3rm9m0hprfof", "cleared": "", "seq": 1, "key": undefined, "bytes": new Uint8Array([22, 0, 0, 0, 6, 1, 3, 0, 0, 1, 2, 0, 0, 7, 0, 0, 4, 0, 0, 11, 0, 0, 91, 34, 115, 105, 122, 101, 115, 34, 44, 34, 119, 101, 105, 103, 104, 116, 34, 44, 34, 115, 97, 118, 101, 100, 34, 93]), "sum": 1671170327, "attachments": [] }],
  ],
  parked: [
  ],
}

export const shown = [{ "id": 9, "status": "open", "parts": [{ "id": 1, "qty": 3 }] }, { "id": 8, "status": "closed", "parts": [{ "id": 1, "qty": 1 }] }]
