package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/hubkeyhttp"
	"hubkey.invalid/hubkey/hubkeyredis"
)

const patience = time.Minute

// connect adds the flags that all verbs share, and parses the command line.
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

// serve runs a receiver until standard input closes. start returns the address to print.
func serve(verb string, args []string, start func(net.Listener, hubkey.Verifier, hubkey.Expect) (string, error)) error {
	flags := flag.NewFlagSet(verb, flag.ExitOnError)
	redisURL := flags.String("redis", "", "the `URL` of the Redis that holds a local verifier's nonces")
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
		if *redisURL != "" {
			return errors.New("--redis needs --verifier local")
		}
		verifier = client
	case "local":
		var local hubkey.LocalConfig
		if *redisURL != "" {
			options, err := redis.ParseURL(*redisURL)
			if err != nil {
				return fmt.Errorf("--redis: %w", err)
			}
			local.ReplayStore = &hubkeyredis.ReplayStore{Client: redis.NewClient(options)}
		}
		follower, err := client.Follow(local, hubkey.FollowConfig{})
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
	address, err := start(listener, verifier, hubkey.Expect{Audience: audience, Hub: *hub})
	if err != nil {
		return err
	}
	fmt.Println(address)
	return <-stdinClosed
}

func serveHTTP(listener net.Listener, verifier hubkey.Verifier, expect hubkey.Expect) (string, error) {
	guard, err := hubkeyhttp.NewMiddleware(verifier, hubkeyhttp.Config{Expect: expect})
	if err != nil {
		return "", err
	}
	go http.Serve(listener, guard(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		io.WriteString(w, hubkeyhttp.Sender(r.Context()).Hub)
	})))
	return "http://" + listener.Addr().String(), nil
}

func send(verb string, args []string, sendOne func(*hubkey.Client, string, []byte) (string, error)) error {
	client, audience, err := connect(flag.NewFlagSet(verb, flag.ExitOnError), args)
	if err != nil {
		return err
	}
	defer client.Close()
	return answerLines(func(line []byte) (string, error) {
		answer, err := sendOne(client, audience, line)
		if err != nil {
			answer = "ERROR " + err.Error()
		}
		return strings.ReplaceAll(answer, "\n", " "), nil
	})
}

func sendHTTP(client *hubkey.Client, audience string, line []byte) (string, error) {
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
	web := &http.Client{Transport: &hubkeyhttp.Transport{Signer: client, Audience: audience}, Timeout: patience}
	response, err := web.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return fmt.Sprintf("%d %s", response.StatusCode, body), err
}
