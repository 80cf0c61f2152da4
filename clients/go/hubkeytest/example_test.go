package hubkeytest_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/hubkeyhttp"
	"hubkey.invalid/hubkey/hubkeytest"
)

func Example() {
	hub := hubkeytest.NewHub()
	guard, err := hubkeyhttp.NewMiddleware(hub.Verifier("shop"), hubkeyhttp.Config{Expect: hubkey.Expect{Hub: hub.DID()}})
	if err != nil {
		log.Fatal(err)
	}
	handler := guard(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { io.Copy(w, r.Body) }))
	order := func() {
		request := httptest.NewRequest("POST", "/orders/café?size=large", strings.NewReader("one tea"))
		if err := hub.SignRequest(request, "shop"); err != nil {
			log.Fatal(err)
		}
		response := httptest.NewRecorder()
		handler.ServeHTTP(response, request)
		fmt.Println(response.Code, response.Body)
	}
	order()
	hub.Revoke()
	order()
	// Output:
	// 200 one tea
	// 401 REASON_KEY_REVOKED
}

func ExampleHub_Revoke() {
	ctx, hub := context.Background(), hubkeytest.NewHub()
	hub.Revoke()
	signed, err := hub.Sign(ctx, []byte("one tea"), "shop", "order")
	if err != nil {
		log.Fatal(err)
	}
	_, err = hub.Verifier("shop").Verify(ctx, signed.Proof, []byte("one tea"), hubkey.Expect{Purpose: "order", Hub: hub.DID()})
	fmt.Println(strings.Contains(err.Error(), "REASON_KEY_REVOKED"))
	// Output: true
}
