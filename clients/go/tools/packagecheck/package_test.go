// Package packagecheck tests the module as a user receives it.
package packagecheck

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/mod/module"
	"golang.org/x/mod/zip"

	"hubkey.invalid/hubkey/internal/hubtest"
)

var version = module.Version{Path: "hubkey.invalid/hubkey", Version: "v0.0.0"}

func TestExampleRunsInAnEmptyProject(t *testing.T) {
	installed := filepath.Join(t.TempDir(), "hubkey")
	hubtest.Check(t, zip.Unzip(installed, version, pack(t)))
	for _, private := range []string{"tools", ".cache"} {
		if _, err := os.Stat(filepath.Join(installed, private)); err == nil {
			t.Errorf("the module holds %s", private)
		}
	}

	project := t.TempDir()
	hubtest.Check(t, os.CopyFS(project, os.DirFS(filepath.Join(installed, "example"))))
	run(t, project, "go", "mod", "init", "app.invalid/app")
	run(t, project, "go", "mod", "edit", "-replace", version.Path+"="+installed)
	run(t, project, "go", "mod", "tidy")
	run(t, project, "go", "build", "-o", "app")

	if packages := run(t, project, "go", "list", "-deps"); strings.Contains(packages, "redis") || strings.Contains(packages, "hubtest") {
		t.Errorf("a program that uses neither Redis nor the test kit builds them:\n%s", packages)
	}

	buyer, shop := hubtest.Start(t, "--tls"), hubtest.Start(t)
	owner := buyer.Claim()
	got := run(t, project, "./app", buyer.Invite, filepath.Join(buyer.Dir, "sign.token"),
		shop.Invite, filepath.Join(shop.Dir, "verify.token"), owner.DID)
	want := fmt.Sprintf(`server: accepted from %[1]s
server: refused with REASON_REPLAYED
in process: accepted from %[1]s
http: 200 OK: hello, %[1]s
`, owner.DID)
	if got != want {
		t.Errorf("the example printed\n%s\nnot\n%s", got, want)
	}
}

// pack builds the module's archive. It leaves out nested modules, and ../../run makes .cache one.
func pack(t *testing.T) string {
	archive, err := os.Create(filepath.Join(t.TempDir(), "module.zip"))
	hubtest.Check(t, err)
	defer archive.Close()
	hubtest.Check(t, zip.CreateFromDir(archive, version, "../.."))
	return archive.Name()
}

func run(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	command := exec.CommandContext(t.Context(), name, args...)
	command.Dir, command.Stderr = dir, &stderr
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	return string(stdout)
}
