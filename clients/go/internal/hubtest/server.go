package hubtest

import (
	"bufio"
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// Server is a hubkeyd on loopback, which ends with its test.
type Server struct {
	// URL is Invite without the pin.
	Invite, URL, HostPort string
	Dir                   string
	// Key is the operational key that Claim delegated to.
	Key string

	t    testing.TB
	conn *grpc.ClientConn
}

// Start runs the program that HUBKEYD_BIN names, on an empty data directory.
func Start(t testing.TB, flags ...string) *Server {
	t.Helper()
	program := os.Getenv("HUBKEYD_BIN")
	if program == "" {
		t.Skip("HUBKEYD_BIN is not set; `./run test` sets it")
	}
	s := &Server{t: t, Dir: filepath.Join(t.TempDir(), "data")}
	var log bytes.Buffer
	command := exec.Command(program, append([]string{"--data-dir", s.Dir, "--listen", "127.0.0.1:0"}, flags...)...)
	command.Stderr = &log
	stdout, err := command.StdoutPipe()
	Check(t, err)
	if err := command.Start(); err != nil {
		t.Fatalf("%v; run `cargo build`, or set HUBKEYD_BIN", err)
	}
	t.Cleanup(func() {
		command.Process.Kill()
		command.Wait()
		if t.Failed() {
			t.Logf("hubkeyd's log:\n%s", &log)
		}
	})
	hung := time.AfterFunc(Patience, func() { command.Process.Kill() })
	defer hung.Stop()
	line, err := bufio.NewReader(stdout).ReadString('\n')
	Check(t, err)
	s.Invite = strings.TrimSpace(strings.TrimPrefix(line, "invite: "))
	s.URL, _, _ = strings.Cut(s.Invite, "#")
	_, s.HostPort, _ = strings.Cut(s.URL, "://")

	transport := insecure.NewCredentials()
	if strings.HasPrefix(s.URL, "https:") {
		transport, err = credentials.NewClientTLSFromFile(s.File("tls.crt"), "")
		Check(t, err)
	}
	s.conn, err = grpc.NewClient("passthrough:///"+s.HostPort, grpc.WithTransportCredentials(transport))
	Check(t, err)
	t.Cleanup(func() { s.conn.Close() })
	return s
}

// File returns the path of a file in the data directory.
func (s *Server) File(name string) string {
	return filepath.Join(s.Dir, name)
}

// Claim binds the server to a new hub, and returns that hub's owner key.
func (s *Server) Claim() Key {
	s.t.Helper()
	owner, hubs, ctx := NewKey(), pb.NewHubServiceClient(s.conn), s.asAdmin()
	prepared, err := hubs.PrepareClaim(ctx, &pb.PrepareClaimRequest{HubDid: owner.DID, Challenge: random(32)})
	Check(s.t, err)
	var possession pb.KeyPossession
	Check(s.t, proto.Unmarshal(prepared.Offer.Possession.Payload, &possession))
	s.Key = possession.Key
	_, err = hubs.Claim(ctx, &pb.ClaimRequest{Grant: &pb.KeyGrant{Records: []*pb.Envelope{owner.Delegate(s.Key, time.Now())}}})
	Check(s.t, err)
	return owner
}

// Witness enrols a hub at the server, which needs --tls.
func (s *Server) Witness(hub string) {
	s.t.Helper()
	witness, ctx := pb.NewWitnessServiceClient(s.conn), s.asAdmin()
	ticket, err := witness.CreateTicket(ctx, new(pb.CreateTicketRequest))
	Check(s.t, err)
	_, err = witness.Enrol(ctx, &pb.EnrolRequest{Secret: ticket.Secret, HubDid: hub, Endpoint: ticket.Endpoint})
	Check(s.t, err)
}

// Publish stores a record at the server.
func (s *Server) Publish(record *pb.Envelope) {
	s.t.Helper()
	response, err := pb.NewRecordServiceClient(s.conn).Publish(s.asAdmin(), &pb.PublishRequest{Records: []*pb.Envelope{record}})
	Check(s.t, err)
	if result := response.Results[0]; !result.Stored {
		s.t.Fatalf("the server did not store the record: %s", result.Detail)
	}
}

func (s *Server) asAdmin() context.Context {
	token, err := os.ReadFile(s.File("admin.token"))
	Check(s.t, err)
	ctx, cancel := context.WithTimeout(s.t.Context(), Patience)
	s.t.Cleanup(cancel)
	return metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+strings.TrimSpace(string(token)))
}
