/** The tags that load Knockout and the full script build, from a server of the project's files. */
export const SCRIPTS = `<script src="/node_modules/knockout/build/output/knockout-latest.js"></script><script src="/dist/knockout-depot.min.js"></script>`
