import type { ReactNode } from "react";

import { Icon, type IconName } from "./ui/icon";
import { Title } from "./ui/page";

const DOORS: { path: string; icon: IconName; title: string; text: string }[] = [
  {
    path: "create",
    icon: "plus",
    title: "Create a hub",
    text: "Make its recovery code on this device, and claim a new server.",
  },
  {
    path: "manage",
    icon: "key",
    title: "Manage a hub",
    text: "Renew or rotate its key, choose its peers, and decide whom it trusts.",
  },
  {
    path: "recover",
    icon: "shield",
    title: "Recover a hub",
    text: "Server stolen or broken into? Your 24 words take the hub back.",
  },
];

export function Home(): ReactNode {
  return (
    <div className="page">
      <div className="hero">
        <Title>Your hub stays yours, even if its server is stolen</Title>
        <p className="lead">
          The server only borrows the right to speak for your hub. The key that lends it stays with
          you, and this page uses it without sending it anywhere.
        </p>
      </div>
      <ul className="doors">
        {DOORS.map(({ path, icon, title, text }) => (
          <li key={path}>
            <a className="card" href={`#/${path}`}>
              <span className="emblem">
                <Icon name={icon} />
              </span>
              <h2>{title}</h2>
              <p className="muted">{text}</p>
            </a>
          </li>
        ))}
      </ul>
      <p className="muted small">
        Use only a copy of this page that you started or host yourself, and never one on the hub’s
        own server: whoever controls the page can read your recovery code.
      </p>
    </div>
  );
}
