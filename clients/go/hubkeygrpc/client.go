// Package hubkeygrpc signs and checks unary gRPC calls. A proof binds the method and the exact
// bytes of the request message. It binds no metadata, and not the response.
package hubkeygrpc

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"net/http"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"hubkey.invalid/hubkey/hubkeyhttp"
	"hubkey.invalid/hubkey/internal/binding"
)

// MetadataKey is the metadata entry that carries the proof.
const MetadataKey = "hubkey-proof"

// A frame starts with a flag for compression and the message's length.
const frameHeader = 1 + 4

// Signer signs messages. A client of package hubkey implements it.
type Signer = hubkeyhttp.Signer

// UnaryClientInterceptor signs each unary call for an audience, usually the receiver's hub DID.
// Put it last in a chain: it fixes the bytes that are sent, and a retry needs a new proof. A call
// that cannot be signed is not sent, and fails with UNAVAILABLE.
func UnaryClientInterceptor(signer Signer, audience string) (grpc.UnaryClientInterceptor, error) {
	if signer == nil || audience == "" {
		return nil, errors.New("hubkeygrpc: the interceptor needs a signer and an audience")
	}
	return func(ctx context.Context, method string, request, response any,
		conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
		encoded, err := encode(request, options)
		if err != nil {
			return status.Errorf(codes.Internal, "hubkeygrpc: cannot encode the request: %v", err)
		}
		signed, err := signer.Sign(ctx, bind(method, frameDigest(encoded.data)).Bytes(), audience, binding.Purpose)
		if err != nil && ctx.Err() != nil {
			return status.FromContextError(ctx.Err()).Err()
		}
		if err != nil {
			// Not with the signer's own code, which would pass for the receiver's answer.
			return status.Errorf(codes.Unavailable, "hubkeygrpc: cannot sign the call: %v", err)
		}
		outgoing, _ := metadata.FromOutgoingContext(ctx)
		outgoing = outgoing.Copy()
		outgoing.Set(MetadataKey, signed.Proof)
		options = append(options[:len(options):len(options)], grpc.ForceCodecV2(encoded), grpc.UseCompressor(encoding.Identity))
		return invoke(metadata.NewOutgoingContext(ctx, outgoing), method, request, response, conn, options...)
	}, nil
}

// encoded is a codec that sends the bytes that were signed. Encoding twice can give two results.
type encoded struct {
	encoding.CodecV2
	data mem.BufferSlice
}

func (e encoded) Marshal(any) (mem.BufferSlice, error) {
	return e.data, nil
}

// encode uses the codec that the call would have used.
func encode(request any, options []grpc.CallOption) (encoded, error) {
	var codec encoding.CodecV2
	name := proto.Name
	for _, option := range options {
		switch option := option.(type) {
		case grpc.ForceCodecV2CallOption:
			codec = option.CodecV2
		case grpc.ContentSubtypeCallOption:
			name = option.ContentSubtype
		case grpc.ForceCodecCallOption, grpc.CustomCodecCallOption:
			return encoded{}, errors.New("the call's codec must be given with grpc.ForceCodecV2")
		}
	}
	if codec == nil {
		codec = encoding.GetCodecV2(name)
	}
	if codec == nil {
		return encoded{}, fmt.Errorf("no CodecV2 is registered as %q", name)
	}
	data, err := codec.Marshal(request)
	if err != nil {
		return encoded{}, err
	}
	defer data.Free()
	return encoded{codec, mem.BufferSlice{mem.SliceBuffer(data.Materialize())}}, nil
}

// frameDigest hashes a message as the body of one uncompressed frame.
func frameDigest(message mem.BufferSlice) [sha256.Size]byte {
	hash := sha256.New()
	hash.Write(binary.BigEndian.AppendUint32([]byte{0}, uint32(message.Len())))
	for _, buffer := range message {
		hash.Write(buffer.ReadOnlyData())
	}
	return [sha256.Size]byte(hash.Sum(nil))
}

func bind(fullMethod string, digest [sha256.Size]byte) binding.Request {
	return binding.Request{Method: http.MethodPost, Target: binding.Escape(fullMethod), BodyDigest: digest}
}
