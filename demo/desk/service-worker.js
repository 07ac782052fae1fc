// Lets the page open with no network. The data needs nothing from here: it is in IndexedDB.
const FILES = ['./', 'desk.js', 'desk.css', '../styles.css'].map((file) => new URL(file, location).href)

addEventListener('install', (event) =>
  event.waitUntil(caches.open('desk').then((cache) => cache.addAll(FILES))),
)

addEventListener('fetch', (event) => {
  if (FILES.includes(event.request.url)) event.respondWith(freshOrKept(event.request))
})

async function freshOrKept(request) {
  const cache = await caches.open('desk')
  try {
    const response = await fetch(request)
    if (response.ok) await cache.put(request, response.clone())
    return response
  } catch {
    return cache.match(request)
  }
}
