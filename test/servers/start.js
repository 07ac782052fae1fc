// Starts the real servers on loopback. Each resolves to nothing if its program is not installed.
import { execFileSync, spawn, spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import express from 'express'
import { scratchFolder, serve } from '../support/pages.js'
import { later, until } from '../support/tools.js'

const here = (file) => fileURLToPath(new URL(file, import.meta.url))
const works = (program, ...args) => spawnSync(program, args).status === 0

/** `command` gives the program and its arguments. `env` has the server's settings, such as `ROWS`. */
async function start(command, env = {}) {
  const spare = await serve(express())
  spare.close()
  const folder = scratchFolder()
  const [program, ...args] = command(new URL(spare.url).port, folder)
  const child = spawn(program, args, { cwd: folder, env: { ...process.env, ...env } })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
  later(() => child.kill('SIGKILL'))
  await until(() => {
    if (child.exitCode !== null) throw new Error(`${program} has ended: ${output}`)
    return fetch(`${spare.url}/logout`).then(Boolean, () => false)
  }, 60_000)
  return spare.url
}

const script = (program, file) => (port, folder) => [program, here(file), port, join(folder, 'db.sqlite')]

export function django(env) {
  const python = ['python3', '/usr/bin/python3'].find((program) =>
    works(program, '-c', 'import rest_framework, django_filters'),
  )
  return python && start(script(python, 'drf.py'), env)
}

export function rails(env) {
  const gems = ['rails', 'active_record', 'action_controller', 'sqlite3', 'webrick']
  return works('ruby', '-rlogger', ...gems.map((gem) => `-r${gem}`), '-e', '')
    ? start(script('ruby', 'rails.rb'), env)
    : undefined
}

export function odata(env) {
  return existsSync(here('odata/node_modules/@sap/cds'))
    ? start(script(process.execPath, 'odata/server.js'), env)
    : undefined
}

export function laravel(env) {
  if (!works('php', '-r', 'require "Illuminate/autoload.php"; new SQLite3(":memory:");')) return undefined
  const limits = ['-d', 'upload_max_filesize=60M', '-d', 'post_max_size=61M', '-d', 'display_errors=0']
  return start((port) => ['php', ...limits, '-S', `127.0.0.1:${port}`, here('laravel.php')], env)
}

export function aspnet(env) {
  const libraries = [
    'System.Web.Http',
    'System.Net.Http',
    'System.Net.Http.Formatting',
    'System.ComponentModel.DataAnnotations',
  ]
  if (!works('mcs', '--version') || !works('mono', '--version')) return undefined
  return start((port, folder) => {
    const program = join(folder, 'WebApi.exe')
    execFileSync('mcs', [...libraries.map((name) => `-r:${name}`), `-out:${program}`, here('WebApi.cs')])
    return ['mono', program, port]
  }, env)
}
