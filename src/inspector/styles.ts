export const STYLES = `
:host { all: initial !important; }
* { box-sizing: border-box; }
.root { position: fixed; right: 12px; bottom: 12px; z-index: 2147483000; display: flex; flex-direction: column;
  align-items: flex-end; gap: 8px; font: 13px/1.45 system-ui, sans-serif; color: #e8ecf2; direction: ltr; }
.panel { width: min(560px, calc(100vw - 24px)); height: min(440px, 70vh); display: flex; flex-direction: column;
  background: #171c26; border-radius: 10px; box-shadow: 0 8px 30px #0007; overflow: hidden; }
.panel[hidden] { display: none; }
.bar { display: flex; flex-wrap: wrap; align-items: center; gap: 6px; padding: 8px; background: #222938; }
.bar span { flex: 1; }
button { font: inherit; color: inherit; background: #323c52; border: 0; border-radius: 6px; padding: 6px 10px; cursor: pointer; }
button[aria-selected='true'] { background: #8fc1ff; color: #10141c; }
button[aria-disabled='true'] { color: #a9b3c4; background: #222938; cursor: default; }
:focus-visible { outline: 2px solid #ffd479; outline-offset: -2px; }
.page { flex: 1; overflow: auto; padding: 8px 12px; }
h2 { font-size: 13px; margin: 10px 0 4px; color: #8fc1ff; }
pre, dd { font: 12px/1.5 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; margin: 0; }
pre { padding: 4px 0 6px 14px; color: #c3cbd9; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 2px 14px; margin: 4px 0; }
dt, summary span { color: #a9b3c4; }
summary { cursor: pointer; padding: 3px 0; overflow-wrap: anywhere; }
summary span { margin-left: 10px; }
summary .failed { color: #ff9d96; }
`
