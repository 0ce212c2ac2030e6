/** A node's name without what it shares with its parent's, in whole words: HV_SECTOR_1 below HV_TOP is SECTOR_1. */
export function withoutPrefix(name: string, parent: string): string {
  const words = (text: string): string[] => text.split(/(?<=[_:/.-])(?![_:/.-])/);
  const bare = (word = ""): string => word.replace(/[_:/.-]+$/, "").toUpperCase();
  const [own, above] = [words(name), words(parent)];
  const shared = own.slice(0, -1).findIndex((word, index) => bare(word) !== bare(above[index]));
  let start = shared === -1 ? own.length - 1 : shared;
  // A bare number would not say what it counts.
  if (start > 0 && start < above.length && /^\d/.test(own[start] ?? "")) start -= 1;
  return own.slice(start).join("");
}
