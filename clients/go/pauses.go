package hubkey

import (
	"context"
	"math/rand/v2"
	"time"
)

const (
	firstPause   = 50 * time.Millisecond
	longestPause = 5 * time.Second
)

// pauses are the growing waits between tries. The zero value starts with the shortest.
type pauses struct {
	last time.Duration
}

func (p *pauses) reset() {
	p.last = 0
}

func (p *pauses) wait(ctx context.Context) {
	p.last = min(max(2*p.last, firstPause), longestPause)
	select {
	case <-ctx.Done():
	case <-time.After(p.last - rand.N(p.last/2)): // At random, so that followers do not return in step.
	}
}
