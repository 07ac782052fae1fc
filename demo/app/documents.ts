import * as v from 'valibot'
import { collection } from 'knockout-depot/collections'

const citySchema = v.object({
  id: v.number(),
  name: v.pipe(v.string(), v.trim(), v.nonEmpty('A city needs a name.')),
  country: v.string(),
  kind: v.string(),
  population: v.pipe(
    v.number('Enter the population.'),
    v.integer('People come in whole numbers.'),
    v.minValue(0, 'A population cannot be negative.'),
    v.maxValue(100_000_000, 'No city is that large.'),
  ),
})

export type City = v.InferOutput<typeof citySchema>

export interface Note {
  id: string
  cityId: number
  text: string
  writtenAt: string
}

export const cities = collection<City>({ indices: ['country', 'population', 'name'], schema: citySchema })
export const notes = collection<Note>({ indices: ['cityId'] })
