package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"hubkey.invalid/hubkey"
	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

func judgeCase(line []byte) (string, error) {
	var c struct {
		Now      json.Number
		Records  []json.RawMessage
		Requests []json.RawMessage
	}
	if err := json.Unmarshal(line, &c); err != nil {
		return "", err
	}
	now, err := c.Now.Int64()
	if err != nil {
		return "", fmt.Errorf("now: %w", err)
	}
	verifier, err := hubkey.NewLocalVerifier(hubkey.LocalConfig{
		AcceptUnknownHubs: true,
		Now:               func() time.Time { return time.Unix(now, 0) },
	})
	if err != nil {
		return "", err
	}
	for _, text := range c.Records {
		if record := new(pb.Envelope); protojson.Unmarshal(text, record) == nil {
			_ = verifier.AddRecords(record) // Cases offer invalid records on purpose.
		}
	}
	var reasons []string
	for _, text := range c.Requests {
		request := new(pb.VerifyRequest)
		err := protojson.Unmarshal(text, request)
		if err == nil {
			_, err = verifier.VerifyRequest(context.Background(), request)
		}
		reasons = append(reasons, reasonName(err))
	}
	return strings.Join(reasons, " "), nil
}

func reasonName(err error) string {
	if err == nil {
		return pb.Reason_REASON_ACCEPTED.String()
	}
	if refused := new(hubkey.RefusedError); errors.As(err, &refused) {
		return refused.Reason.String()
	}
	return "ERROR"
}
