package main

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"time"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/hubkeyhttp"
)

const patience = time.Minute

// connect adds the flags that both verbs share, and parses the command line.
func connect(flags *flag.FlagSet, args []string) (client *hubkey.Client, audience string, err error) {
	server := flags.String("server", "", "the hubkeyd's `URL` or invite")
	tokenFile := flags.String("token-file", "", "the `file` with the token")
	caFile := flags.String("ca-file", "", "the PEM `file` with the certificate to trust")
	flags.StringVar(&audience, "audience", "", "whom the requests are for")
	if err := flags.Parse(args); err != nil {
		return nil, "", err
	}
	options := []hubkey.Option{hubkey.WithTokenFile(*tokenFile)}
	if *caFile != "" {
		options = append(options, hubkey.WithCAFile(*caFile))
	}
	client, err = hubkey.NewClient(*server, options...)
	return client, audience, err
}

func serve(args []string) error {
	flags := flag.NewFlagSet("interop serve", flag.ExitOnError)
	kind := flags.String("verifier", "remote", "remote or local")
	hub := flags.String("expected-hub", "", "the sender's `DID`")
	client, audience, err := connect(flags, args)
	if err != nil {
		return err
	}
	defer client.Close()

	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	stdinClosed := make(chan error, 1)
	go func() {
		_, err := io.Copy(io.Discard, os.Stdin)
		stdinClosed <- err
		cancel()
	}()

	var verifier hubkey.Verifier
	switch *kind {
	case "remote":
		verifier = client
	case "local":
		follower, err := client.Follow(hubkey.LocalConfig{}, hubkey.FollowConfig{})
		if err != nil {
			return err
		}
		defer follower.Close()
		if err := follower.WaitReady(ctx); err != nil {
			return err
		}
		verifier = follower
	default:
		return fmt.Errorf("--verifier is remote or local, not %q", *kind)
	}

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer listener.Close()
	guard := hubkeyhttp.Middleware(verifier, hubkeyhttp.Config{Expect: hubkey.Expect{Audience: audience, Hub: *hub}})
	go http.Serve(listener, guard(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		io.WriteString(w, hubkeyhttp.Sender(r.Context()).Hub)
	})))
	fmt.Printf("http://%s\n", listener.Addr())
	return <-stdinClosed
}

func send(args []string) error {
	client, audience, err := connect(flag.NewFlagSet("interop send", flag.ExitOnError), args)
	if err != nil {
		return err
	}
	defer client.Close()
	web := &http.Client{Transport: &hubkeyhttp.Transport{Signer: client, Audience: audience}, Timeout: patience}
	return answerLines(func(line []byte) (string, error) {
		answer, err := sendOne(web, line)
		if err != nil {
			answer = "ERROR " + err.Error()
		}
		return strings.ReplaceAll(answer, "\n", " "), nil
	})
}

func sendOne(web *http.Client, line []byte) (string, error) {
	var order struct {
		Method, URL string
		Body        []byte
	}
	if err := json.Unmarshal(line, &order); err != nil {
		return "", err
	}
	request, err := http.NewRequest(order.Method, order.URL, bytes.NewReader(order.Body))
	if err != nil {
		return "", err
	}
	response, err := web.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return fmt.Sprintf("%d %s", response.StatusCode, body), err
}
