package hubtest

import (
	"log"
	"log/slog"
	"strings"
	"sync"
	"testing"
)

// Log holds what the default logger was told.
type Log struct {
	mutex sync.Mutex
	text  strings.Builder
}

// CaptureLog takes over the default logger until the test ends. The test must not be parallel.
func CaptureLog(t testing.TB) *Log {
	captured, logger, output, flags := new(Log), slog.Default(), log.Writer(), log.Flags()
	slog.SetDefault(slog.New(slog.NewTextHandler(captured, nil)))
	t.Cleanup(func() {
		slog.SetDefault(logger)
		log.SetOutput(output)
		log.SetFlags(flags)
	})
	return captured
}

func (l *Log) Write(line []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.text.Write(line)
}

func (l *Log) String() string {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.text.String()
}
