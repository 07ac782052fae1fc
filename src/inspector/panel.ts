import { ko, type Disposable } from '../knockout.js'
import { button, element } from './elements.js'
import type { Page } from './pages.js'
import { STYLES } from './styles.js'
import type { TimeTravel } from './time-travel.js'

/** However fast the store changes, the panel is drawn at most this often. */
const REDRAW_MS = 100
const ARROW_STEPS: Partial<Record<string, number>> = { ArrowRight: 1, ArrowLeft: -1 }

/** The inspector on the page. It lives in a shadow root, so no style gets in or out. */
export class Panel implements Disposable {
  private readonly host = element('div', { 'data-depot-inspector': '' })
  private readonly isOpen = ko.observable(false)
  private readonly revision = ko.observable(0)
  private readonly drawing: Disposable
  private timer: ReturnType<typeof setTimeout> | undefined

  constructor(pages: Record<string, Page>, travel: TimeTravel, exportJson: () => string) {
    const root = this.host.attachShadow({ mode: 'open' })
    // A constructed sheet needs no exception in a page's content security policy.
    const sheet = new CSSStyleSheet()
    sheet.replaceSync(STYLES)
    root.adoptedStyleSheets = [sheet]

    const names = Object.keys(pages)
    const current = ko.observable(names[0])
    const tabs = names.map((name) => button(name, () => void current(name), { role: 'tab', id: name }))
    const tabList = element(
      'div',
      { class: 'bar', role: 'tablist', 'aria-label': 'Inspector pages' },
      ...tabs,
    )
    tabList.addEventListener('keydown', ({ key }) => {
      const step = ARROW_STEPS[key] ?? 0
      const position = (names.indexOf(current()) + step + names.length) % names.length
      current(names[position])
      if (step) tabs[position].focus()
    })
    const page = element('div', { class: 'page', role: 'tabpanel', tabindex: '0' })
    const moves = [
      button('Back', travel.back),
      button('Forward', travel.forward),
      button('Present', travel.resume),
    ]
    const time = element('span', { role: 'status' })
    const tools = element(
      'div',
      { class: 'bar' },
      ...moves,
      time,
      button('Export', () => download(exportJson())),
    )
    const panel = element('div', { class: 'panel' }, tabList, page, tools)
    const toggle = button('Inspector', () => void this.isOpen(!this.isOpen()))
    panel.addEventListener('keydown', ({ key }) => {
      if (key !== 'Escape') return
      this.isOpen(false)
      toggle.focus()
    })
    // The toggle comes first for the keyboard, and is drawn below the panel.
    toggle.style.order = '1'
    root.append(element('aside', { class: 'root', 'aria-label': 'Store inspector' }, toggle, panel))

    this.drawing = ko.computed(() => {
      toggle.setAttribute('aria-expanded', String(this.isOpen()))
      panel.hidden = !this.isOpen()
      if (panel.hidden) return
      this.revision()
      for (const tab of tabs) {
        tab.setAttribute('aria-selected', String(tab.id === current()))
        tab.tabIndex = tab.id === current() ? 0 : -1
      }
      const { stepsBehind, canGoBack } = travel
      moves.forEach((move, i) => move.setAttribute('aria-disabled', String(i ? !stepsBehind : !canGoBack)))
      time.textContent = stepsBehind ? `${stepsBehind} back; writes are paused` : ''
      const focused = page.contains(root.activeElement) ? root.activeElement?.id : undefined
      page.setAttribute('aria-labelledby', current())
      page.replaceChildren(...pages[current()]())
      if (focused) root.getElementById(focused)?.focus()
    })
    ;((document.body as HTMLElement | null) ?? document.documentElement).append(this.host)
  }

  redraw(): void {
    if (!this.isOpen.peek()) return
    this.timer ??= setTimeout(() => {
      this.timer = undefined
      this.revision(this.revision.peek() + 1)
    }, REDRAW_MS)
  }

  dispose(): void {
    clearTimeout(this.timer)
    this.drawing.dispose()
    this.host.remove()
  }
}

function download(json: string): void {
  const href = URL.createObjectURL(new Blob([json], { type: 'application/json' }))
  element('a', { href, download: 'store.json' }).click()
  setTimeout(() => URL.revokeObjectURL(href), 10_000)
}
