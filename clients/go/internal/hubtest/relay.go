package hubtest

import (
	"io"
	"net"
	"sync"
	"testing"
)

// Relay is a network link to a server that a test can cut.
type Relay struct {
	HostPort string

	mutex  sync.Mutex
	target *Server
	conns  []net.Conn
}

// NewRelay listens on loopback until the test ends.
func NewRelay(t testing.TB, target *Server) *Relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	r := &Relay{HostPort: listener.Addr().String(), target: target}
	t.Cleanup(func() {
		listener.Close()
		r.PointAt(nil)
	})
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			r.join(conn)
		}
	}()
	return r
}

// PointAt breaks every connection, and leads new ones to this server or, with nil, nowhere.
func (r *Relay) PointAt(target *Server) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for _, conn := range r.conns {
		conn.Close()
	}
	r.target, r.conns = target, nil
}

func (r *Relay) join(near net.Conn) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.target == nil {
		near.Close()
		return
	}
	far, err := net.Dial("tcp", r.target.HostPort)
	if err != nil {
		near.Close()
		return
	}
	r.conns = append(r.conns, near, far)
	pump := func(to, from net.Conn) {
		io.Copy(to, from)
		to.Close()
	}
	go pump(near, far)
	go pump(far, near)
}
