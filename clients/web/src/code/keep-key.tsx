import type { ReactNode } from "react";

import { Choice } from "../ui/form";

export function KeepKey(props: { checked: boolean; onChange: (keep: boolean) => void }): ReactNode {
  return (
    <Choice
      label="Keep the owner key in this browser"
      hint="You can then renew and rotate without the code. So can anyone who uses this browser profile or copies its files, and that cannot be undone. Leave it off on a shared device."
      {...props}
    />
  );
}
