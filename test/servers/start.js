// Starts the real servers on loopback. Each resolves to nothing if its program is not installed.
import { spawn, spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import express from 'express'
import { scratchFolder, serve } from '../support/pages.js'
import { later, until } from '../support/tools.js'

const here = (file) => fileURLToPath(new URL(file, import.meta.url))
const works = (program, ...args) => spawnSync(program, args).status === 0

async function start(program, file) {
  const spare = await serve(express())
  spare.close()
  const folder = scratchFolder()
  const child = spawn(program, [here(file), new URL(spare.url).port, join(folder, 'db.sqlite')], {
    cwd: folder,
  })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
  later(() => child.kill('SIGKILL'))
  await until(() => {
    if (child.exitCode !== null) throw new Error(`${file} has ended: ${output}`)
    return fetch(`${spare.url}/logout`).then(Boolean, () => false)
  }, 60_000)
  return spare.url
}

export function django() {
  const python = ['python3', '/usr/bin/python3'].find((program) =>
    works(program, '-c', 'import rest_framework'),
  )
  return python && start(python, 'drf.py')
}

export function rails() {
  const gems = ['rails', 'active_record', 'action_controller', 'sqlite3', 'webrick']
  return works('ruby', '-rlogger', ...gems.map((gem) => `-r${gem}`), '-e', '')
    ? start('ruby', 'rails.rb')
    : undefined
}

export function odata() {
  return existsSync(here('odata/node_modules/@sap/cds'))
    ? start(process.execPath, 'odata/server.js')
    : undefined
}
