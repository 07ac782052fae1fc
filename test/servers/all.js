// Each server that a preset is tested against: its preset, and how to start it.
import { visitNotes } from '../support/notes-app.js'
import { serve } from '../support/pages.js'
import { later } from '../support/tools.js'
import { aspnetClassic } from './stand-ins/aspnet-classic.js'
import { aspnetCore } from './stand-ins/aspnet-core.js'
import { postgrest } from './stand-ins/postgrest.js'
import { spring } from './stand-ins/spring.js'
import * as real from './start.js'

const standIn = (create, usual) => async (options) => {
  const server = await serve(create({ ...usual, ...options }))
  later(server.close)
  return server.url
}

export const SERVERS = {
  'real Django': ['django', real.django],
  'real Rails': ['rails', real.rails],
  'real Laravel': ['laravel', (env) => real.laravel({ PAGE_SIZE: 2, RATE: 10_000, ...env })],
  'real Web API': ['aspnet', real.aspnet],
  'real OData': ['odata', real.odata],
  'ASP.NET Core stand-in': ['aspnet', standIn(aspnetCore)],
  'ASP.NET Core stand-in with $id': ['aspnet', standIn(aspnetCore, { preserve: true })],
  'Web API 2 stand-in': ['aspnet', standIn(aspnetClassic)],
  'Web API 2 stand-in with $id': ['aspnet', standIn(aspnetClassic, { preserve: true })],
  'Spring Data REST stand-in': ['spring', standIn(spring)],
  'Spring Page stand-in': ['spring', standIn(spring, { plainPage: true })],
  'PostgREST stand-in': ['postgrest', standIn(postgrest)],
}

/** Resolves to a page on the server. The test is skipped if the server is not installed. */
export async function pageOn(test, name, settings, context) {
  const [preset, start] = SERVERS[name]
  const url = await start(settings)
  if (!url) test.skip()
  return visitNotes(preset, url, context)
}
