import { type Bundle, decodeText } from "hubkey/owner";

/** Well over the largest bundle that a hub's chain makes. */
const MAX_FILE_BYTES = 16 << 20;

export async function readText(file: File): Promise<string> {
  if (file.size > MAX_FILE_BYTES) throw new Error("that file is far too large to be the right one");
  return decodeText(new Uint8Array(await file.arrayBuffer()));
}

export function download(bundle: Bundle, label: string): void {
  const day = new Date().toISOString().slice(0, 10);
  saveFile(`hubkey-${label}-${day}.json`, bundle.toJson(), "application/json");
}

export function saveFile(name: string, text: string, type: string): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
  // Some browsers read the blob only once the person has chosen a folder.
  window.setTimeout(() => URL.revokeObjectURL(link.href), 600_000);
}
