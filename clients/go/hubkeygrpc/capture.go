package hubkeygrpc

import (
	"context"
	"crypto/sha256"
	"reflect"
	"sync"
	"sync/atomic"

	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/stats"
)

// An interceptor sees only the decoded message, and a codec sees the bytes but not the call. So the
// codec files each digest under the message's address, and a stats handler, which gRPC calls right
// afterwards with both, moves it into the call's context. Nothing stays behind, even when an
// earlier interceptor ends the call.
var justDecoded sync.Map

// arrival describes the bytes that a message was decoded from.
type arrival struct {
	message any
	digest  [sha256.Size]byte
	size    int64
}

type arrivalKey struct{}

// arrivalOf is nil unless this very message was decoded for this call.
func arrivalOf(ctx context.Context, message any) *arrival {
	if slot, ok := ctx.Value(arrivalKey{}).(*atomic.Pointer[arrival]); ok {
		if last := slot.Load(); last != nil && last.message == message {
			return last
		}
	}
	return nil
}

type hashingCodec struct {
	encoding.CodecV2
}

func (c hashingCodec) Unmarshal(data mem.BufferSlice, message any) error {
	arrived := &arrival{message, frameDigest(data), frameHeader + int64(data.Len())}
	err := c.CodecV2.Unmarshal(data, message)
	if err == nil && hasAddress(message) {
		justDecoded.Store(message, arrived)
	}
	return err
}

func hasAddress(message any) bool {
	return reflect.ValueOf(message).Kind() == reflect.Pointer
}

type collector struct{}

func (collector) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context {
	return context.WithValue(ctx, arrivalKey{}, new(atomic.Pointer[arrival]))
}

func (collector) HandleRPC(ctx context.Context, event stats.RPCStats) {
	payload, ok := event.(*stats.InPayload)
	if !ok || !hasAddress(payload.Payload) {
		return
	}
	arrived, found := justDecoded.LoadAndDelete(payload.Payload)
	if slot, ok := ctx.Value(arrivalKey{}).(*atomic.Pointer[arrival]); ok && found {
		slot.Store(arrived.(*arrival))
	}
}

func (collector) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context {
	return ctx
}

func (collector) HandleConn(context.Context, stats.ConnStats) {}
