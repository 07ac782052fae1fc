/** Profiles `work` in a page, and prints where the time went, by function. */
export async function profiled(session, label, work) {
  await session.send('Profiler.enable')
  await session.send('Profiler.setSamplingInterval', { interval: 200 })
  await session.send('Profiler.start')
  const result = await work()
  const { profile } = await session.send('Profiler.stop')
  const names = new Map(
    profile.nodes.map(({ id, callFrame }) => [id, `${callFrame.functionName}:${callFrame.lineNumber}`]),
  )
  const times = new Map()
  profile.samples.forEach((id, i) =>
    times.set(names.get(id), (times.get(names.get(id)) ?? 0) + profile.timeDeltas[i] / 1000),
  )
  const heaviest = [...times].sort((a, b) => b[1] - a[1]).slice(0, 60)
  console.error(`${label}: ${heaviest.map(([name, ms]) => `${name} ${Math.round(ms)}`).join(', ')}`)
  return result
}
