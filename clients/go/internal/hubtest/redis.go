package hubtest

import (
	"net"
	"os/exec"
	"strconv"
	"testing"
)

// StartRedis runs a Redis on loopback until stop is called or the test ends.
func StartRedis(t testing.TB) (hostPort string, stop func()) {
	t.Helper()
	free, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	hostPort, port := free.Addr().String(), strconv.Itoa(free.Addr().(*net.TCPAddr).Port)
	free.Close()
	command := exec.Command("redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", t.TempDir())
	if err := command.Start(); err != nil {
		t.Fatalf("%v; `./run test` installs it", err)
	}
	stop = func() {
		command.Process.Kill()
		command.Wait()
	}
	t.Cleanup(stop)
	Eventually(t, nil, func() error {
		conn, err := net.Dial("tcp", hostPort)
		if err == nil {
			conn.Close()
		}
		return err
	})
	return hostPort, stop
}
