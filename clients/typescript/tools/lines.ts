import { once } from "node:events";

/** Answers each line of standard input that is not blank with one line of standard output. */
export async function filterLines(answer: (line: string) => Promise<string>): Promise<void> {
  const reply = async (line: string): Promise<void> => {
    if (line.trim() === "") return;
    if (!process.stdout.write(`${await answer(line)}\n`)) await once(process.stdout, "drain");
  };
  // Not readline, which also splits at characters that a JSON string may hold.
  let unfinished = "";
  for await (const chunk of process.stdin.setEncoding("utf8") as AsyncIterable<string>) {
    const lines = (unfinished + chunk).split("\n");
    unfinished = lines.pop() ?? "";
    for (const line of lines) await reply(line);
  }
  await reply(unfinished);
}
