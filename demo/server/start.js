import { fileURLToPath } from 'node:url'
import { createDemo } from './server.js'

const app = await createDemo({ notesFile: fileURLToPath(new URL('../.notes.json', import.meta.url)) })

/** A browser keeps data for each port, so the same one is used whenever it is free. */
function listen(port) {
  const server = app.listen(port, '127.0.0.1', () => {
    const address = `http://127.0.0.1:${server.address().port}`
    console.log(
      `City explorer: ${address}/\nOrder desk: ${address}/desk/\nAn old app, before and after its move: ${address}/legacy/before.html and after.html`,
    )
  })
  server.on('error', (error) => {
    if (error.code !== 'EADDRINUSE' || process.env.PORT) throw error
    listen(port + 1)
  })
}

listen(Number(process.env.PORT ?? 8137))
