// Bytes do not say which code page they are in. But read as Windows-1252, the text of another code page has letters in
// places where no Western language puts them. Each sign here leads to a refusal, never to another reading.

const SIGNS = {
  'a word that is all accented letters, as in Cyrillic, Greek, Hebrew or Chinese': /[\xa1-\xff]{4}/,
  'a byte that Windows-1252 does not use': /[\x81\x8d\x8f\x90\x9d]/,
  'punctuation inside a word, as from DOS or a Mac': /[A-Za-z][‚ƒ„†‡ˆ‰‹“•˜›ŽŸ§¿¡ºª¼¾][a-z]|[a-z][”™][a-z]/,
  'UTF-8 in a part of the file': /[ÃÂ][\xa0-\xbf]|â€/,
  'Czech ě, ů, ň, č or ř': /[ìù][a-z]|ò[bdfhjkpqvwxyz]|eò(?![a-z])|[èÈ][aeiou]|ø[áíì]|[áí][øè]/,
  'Polish ń, ś, ł, ą or ż': /ñ(?![aeiouáéíóú])|œ(?![uiadcs])|[£¥¯³¹][a-zà-ÿ]|[aeiouy][³¹]/,
  'Romanian Ş': /(?<![\w.])ª[a-z]/,
  'Hungarian ő': /õ(?!e)/,
}

export function pointsToAnotherCodePage(text: string): boolean {
  // Turkish has its own letters in the places of three Icelandic ones, and has none of Icelandic's accents.
  const isTurkish = /[ýþðÝÞ]/.test(text) && !/[áéíóú]/.test(text)
  return isTurkish || Object.values(SIGNS).some((sign) => sign.test(text))
}
