// Command harness puts the Go client under the repository's cross-language tests. ../../run builds it.
package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(args []string) error {
	verb := strings.Join(args[:min(2, len(args))], " ")
	switch verb {
	case "conformance":
		return answerLines(judgeCase)
	case "bench":
		return bench()
	case "interop serve":
		return serve(verb, args[2:], serveHTTP)
	case "interop grpc-serve":
		return serve(verb, args[2:], serveGRPC)
	case "interop send":
		return send(verb, args[2:], sendHTTP)
	case "interop grpc-send":
		return send(verb, args[2:], sendGRPC)
	}
	return errors.New("usage: run conformance | bench | interop serve|send|grpc-serve|grpc-send FLAGS")
}

// answerLines prints one line for each line of standard input, as soon as that has arrived.
func answerLines(answer func(line []byte) (string, error)) error {
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, math.MaxInt)
	for number := 1; lines.Scan(); number++ {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		text, err := answer(lines.Bytes())
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
		if _, err := fmt.Println(text); err != nil {
			return err
		}
	}
	return lines.Err()
}
