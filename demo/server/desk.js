import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import express from 'express'
import { createDeskApi } from './desk-api.js'

const FOLDER = fileURLToPath(new URL('../desk', import.meta.url))

/** The order desk's files, and its API. */
export async function createDesk() {
  const { outputFiles } = await build({
    entryPoints: [`${FOLDER}/main.ts`],
    bundle: true,
    format: 'esm',
    write: false,
  })
  return express
    .Router()
    .get('/desk.js', (_request, response) => response.type('js').send(outputFiles[0].text))
    .use('/api', createDeskApi())
    .use(express.static(FOLDER))
}
