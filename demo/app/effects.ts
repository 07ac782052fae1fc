import { readDocuments } from 'knockout-depot/collections'
import type { City } from './documents.js'

/** Downloads the cities, telling how much of the file has arrived. */
export async function downloadCities(onProgress: (fraction: number) => void): Promise<City[]> {
  const response = await fetch('/cities.json')
  if (!response.ok || !response.body) throw new Error(`The server answered ${response.status}.`)
  const size = Number(response.headers.get('Content-Length'))
  let received = 0
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, next) {
      onProgress((received += chunk.length) / size)
      next.enqueue(chunk)
    },
  })
  return readDocuments<City>(await new Response(response.body.pipeThrough(counter)).blob())
}

export function now(): string {
  return new Date().toISOString()
}
