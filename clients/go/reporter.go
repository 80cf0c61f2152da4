package hubkey

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
)

// A server may wait 2 seconds for witnesses, which a client's own timeout need not allow for.
const reportTimeout = 10 * time.Second

// run hands the delegations that are due to the server, until the context ends. It has its own
// connection, so that neither the stream's backlog nor closing the client holds it up.
func (r *reports) run(ctx context.Context, dial dialer) {
	var conn *grpc.ClientConn
	hangUp := func() {
		if conn != nil {
			conn.Close()
			conn = nil
		}
	}
	defer hangUp()
	var pauses pauses
	var warned sync.Once
	for ctx.Err() == nil {
		batch, wait := r.due()
		if len(batch) == 0 {
			r.setFailure(nil)
			select {
			case <-ctx.Done():
			case <-r.work:
			case <-time.After(wait):
			}
			continue
		}
		select {
		case <-r.opened: // Only a stream that opens after this call can be news.
		default:
		}
		var err error
		if conn == nil {
			conn, err = dial()
		}
		if err == nil {
			err = r.send(ctx, conn, batch)
		}
		switch {
		case err == nil || ctx.Err() != nil:
			r.setFailure(nil)
			pauses.reset()
		case status.Code(err) == codes.Unimplemented:
			warned.Do(func() {
				slog.Warn("hubkey: the followed server takes no reports, so it asks no witness for this follower; upgrade it")
			})
			r.setFailure(nil)
			hangUp()
			select {
			case <-ctx.Done():
			case <-r.opened:
			}
		default:
			r.setFailure(fmt.Errorf("hubkey: report delegations: %w", err))
			hangUp()
			pauses.wait(ctx)
		}
	}
}

func (r *reports) send(ctx context.Context, conn *grpc.ClientConn, batch []*noted) error {
	request := new(pb.ReportDelegationsRequest)
	for _, n := range batch {
		request.Delegations = append(request.Delegations, n.envelope)
	}
	ctx, cancel := context.WithTimeout(ctx, reportTimeout)
	defer cancel()
	sentAt := r.now()
	answer, err := pb.NewWitnessServiceClient(conn).ReportDelegations(ctx, request)
	if err != nil {
		return err
	}
	if len(answer.Reports) != len(batch) {
		return fmt.Errorf("%d reports came for %d delegations", len(answer.Reports), len(batch))
	}
	r.record(batch, sentAt, answer)
	return nil
}

// streamOpened lets reporting resume, since the server may have been upgraded.
func (r *reports) streamOpened() {
	if r != nil {
		signal(r.opened)
	}
}

// setFailure logs the first failure of a run of them.
func (r *reports) setFailure(failure error) {
	r.mutex.Lock()
	first := failure != nil && r.failure == nil
	r.failure = failure
	r.mutex.Unlock()
	if first {
		slog.Warn("hubkey: the follower's reports fail, so its server may not be asking witnesses", "error", failure)
	}
}

func (r *reports) lastFailure() error {
	if r == nil {
		return nil
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.failure
}
