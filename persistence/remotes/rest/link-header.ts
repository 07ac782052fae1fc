// The Link header of RFC 8288, section 3.
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`
const LINK = new RegExp(String.raw`<([^>]*)>((?:[^,"<]|${QUOTED})*)`, 'g')
const PARAMETER = new RegExp(String.raw`;\s*([^\s=;]+)\s*(?:=\s*(${QUOTED}|[^\s;]*))?`, 'g')

/** The target of the first link with a relation. */
export function linkTo(header: string, relation: string): string | undefined {
  for (const [, target, rest] of header.matchAll(LINK)) {
    const parameters = [...rest.matchAll(PARAMETER)]
    // Only the first of a name counts.
    const valueOf = (name: string): string =>
      parameters.find((each) => each[1].toLowerCase() === name)?.[2]?.replace(/^"|"$|\\/g, '') ?? ''
    // With an anchor, the link is about some other resource.
    if (!valueOf('anchor') && valueOf('rel').toLowerCase().split(/\s+/).includes(relation)) return target
  }
  return undefined
}
