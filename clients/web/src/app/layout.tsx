import "../styles/base.css";
import "../styles/layout.css";
import "../styles/controls.css";
import "../styles/records.css";
import "../styles/code.css";

import type { Metadata, Viewport } from "next";
import type { ReactNode } from "react";

export const metadata: Metadata = {
  title: "hubkey console",
  description: "Create, manage and recover a hub. Its keys stay on this device.",
  referrer: "no-referrer",
  icons: { icon: { url: "icon.svg", type: "image/svg+xml" } },
  other: { google: "notranslate" },
};

export const viewport: Viewport = { colorScheme: "light dark" };

export default function Layout({ children }: { children: ReactNode }): ReactNode {
  return (
    // A browser translates by sending the page's text, recovery code included, to a server.
    <html lang="en" translate="no">
      <body>{children}</body>
    </html>
  );
}
