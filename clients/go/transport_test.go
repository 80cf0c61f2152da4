package hubkey

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/internal/hubtest"
)

func TestAPinOutlastsACertificateReissuedForItsKey(t *testing.T) {
	key := hubtest.NewKey().Private
	var issued atomic.Int32
	reissue := func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		issued.Add(1)
		der, err := x509.CreateCertificate(rand.Reader, new(x509.Certificate), new(x509.Certificate), key.Public(), key)
		return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, err
	}
	server := grpc.NewServer(grpc.Creds(credentials.NewTLS(&tls.Config{GetCertificate: reissue})))
	pb.RegisterVerificationServiceServer(server, &faultyServer{verify: func(context.Context) (*pb.VerifyResponse, error) {
		return &pb.VerifyResponse{Reason: malformed}, nil
	}})
	target := &hubtest.Server{HostPort: listen(t, server)}
	relay := hubtest.NewRelay(t, target)
	publicKey, err := x509.MarshalPKIXPublicKey(key.Public().(ed25519.PublicKey))
	hubtest.Check(t, err)
	pin := sha256.Sum256(publicKey)
	client := connect(t, "https://"+relay.HostPort+"#sha256="+base64.RawURLEncoding.EncodeToString(pin[:]))
	for range 2 {
		hubtest.Eventually(t, malformed, func() pb.Reason { return reason(client.Verify(t.Context(), "", body, Expect{})) })
		relay.PointAt(target)
	}
	hubtest.Equal(t, issued.Load() >= 2, true)
}
