package main

import (
	"context"
	"encoding/json"
	"net"

	"google.golang.org/genproto/googleapis/rpc/code"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"hubkey.invalid/hubkey"
	pb "hubkey.invalid/hubkey/gen/hubkey/v1"
	"hubkey.invalid/hubkey/hubkeygrpc"
)

type senderEcho struct {
	pb.UnimplementedRecordServiceServer
}

func (senderEcho) GetChain(ctx context.Context, _ *pb.GetChainRequest) (*pb.GetChainResponse, error) {
	return &pb.GetChainResponse{NextPageToken: hubkeygrpc.Sender(ctx).Hub}, nil
}

func serveGRPC(listener net.Listener, verifier hubkey.Verifier, expect hubkey.Expect) (string, error) {
	guard, err := hubkeygrpc.NewGuard(verifier, hubkeygrpc.Config{Expect: expect})
	if err != nil {
		return "", err
	}
	server := grpc.NewServer(guard.ServerOptions()...)
	pb.RegisterRecordServiceServer(server, senderEcho{})
	go server.Serve(listener)
	return listener.Addr().String(), nil
}

func sendGRPC(client *hubkey.Client, audience string, line []byte) (string, error) {
	var order struct{ Address, DID string }
	if err := json.Unmarshal(line, &order); err != nil {
		return "", err
	}
	sign, err := hubkeygrpc.UnaryClientInterceptor(client, audience)
	if err != nil {
		return "", err
	}
	conn, err := grpc.NewClient(order.Address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithUnaryInterceptor(sign))
	if err != nil {
		return "", err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	response, err := pb.NewRecordServiceClient(conn).GetChain(ctx, &pb.GetChainRequest{Did: order.DID})
	if failure := status.Convert(err); err != nil {
		return code.Code(failure.Code()).String() + " " + failure.Message(), nil
	}
	return "OK " + response.NextPageToken, nil
}
