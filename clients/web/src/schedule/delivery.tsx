import { type Address, formatInvite, scheduleOf } from "hubkey/owner";
import type { ReactNode } from "react";

import { count, duration, shellWord } from "../lib/format";
import { isUnreachable, type Server } from "../lib/server";
import { Button } from "../ui/form";
import { Icon } from "../ui/icon";
import { Notice } from "../ui/status";
import { Id, Said, Text } from "../ui/text";
import type { Handover } from "./handover";

interface DeliveryProps {
  handover: Handover;
  server: Server;
  /** The server has taken the schedule's first entry. */
  installed: boolean;
  /** Witnesses whose tickets the command has yet to spend. */
  unenrolled?: readonly Address[];
}

/** Which witnesses hold a new schedule, and how it gets to those that the browser cannot reach. */
export function ScheduleDelivery(props: DeliveryProps): ReactNode {
  const { handover, server, installed, unenrolled = [] } = props;
  const { entry, witnesses, holding, lacking, fileName, saved, save } = handover;
  const tally = `The schedule is at ${holding} of ${count(witnesses, "witness")}.`;
  if (lacking.length === 0) {
    return (
      <p role="status">
        {tally} {saved && `Delete every copy of ${fileName}.`}
      </p>
    );
  }
  const tickets = unenrolled.map(({ url }, at) => ({
    url,
    file: unenrolled.length > 1 ? `ticket-${at + 1}` : "ticket",
  }));
  const command = [
    `hubkey apply ${fileName}`,
    ...tickets.map(({ file }) => `--witness-file ${file}`),
    `--server ${shellWord(formatInvite(server.address))} --token-file admin.token`,
  ];
  return (
    <>
      <Notice tone={installed && holding === 0 ? "bad" : "warn"}>
        <p>
          <strong>One step is left: deliver the schedule.</strong> {tally}{" "}
          {!installed
            ? "The server takes its new key once a witness holds the schedule."
            : holding === 0 &&
              `Until one holds it, the server signs for only ${duration(scheduleOf(entry)?.lifetime ?? 0)}.`}
        </p>
        {lacking.map(({ witness, error }) => (
          <p key={witness.url} className="small">
            <Id>{witness.url}</Id>
            {isUnreachable(error) ? (
              "This browser cannot reach it. It has a self-signed certificate, does not allow this page, or is down."
            ) : (
              <Said>{error.message}</Said>
            )}
          </p>
        ))}
      </Notice>
      <ol className="todo" aria-label="How to deliver the schedule">
        <li>
          <p>
            Save the schedule’s file. <strong>It is secret:</strong> with the server’s key, it lets
            a thief sign until the schedule ends. Keep it off the hub’s server, and out of backups
            and mail. This page keeps no copy.
          </p>
          <Button className={saved ? undefined : "primary"} onClick={save}>
            <Icon name="download" /> Save the schedule
          </Button>
        </li>
        <li>
          <p>
            Put a copy of the server’s <code>admin.token</code> in the same folder.
          </p>
          {tickets.map(({ url, file }) => (
            <p key={url}>
              Save the ticket of <Text>{url}</Text> there too, in a file named <code>{file}</code>.
            </p>
          ))}
        </li>
        <li>
          <p>
            Run this in that folder, on your own machine. It needs no recovery code, and deletes the
            file once every witness has confirmed. This page then notices by itself.
          </p>
          <div className="command">
            <Id>{command.join(" ")}</Id>
          </div>
        </li>
      </ol>
    </>
  );
}
