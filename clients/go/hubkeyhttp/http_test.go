package hubkeyhttp

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"hubkey.invalid/hubkey"
	"hubkey.invalid/hubkey/internal/binding"
	"hubkey.invalid/hubkey/internal/hubtest"
)

const emptyDigest = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"

var hub = hubtest.NewHub(time.Now())

type serverless struct{}

func (serverless) Sign(_ context.Context, body []byte, _, purpose string) (*hubkey.Signed, error) {
	return &hubkey.Signed{Proof: hub.Prove(body, purpose, time.Now())}, nil
}

func bound(method, target, body string) []byte {
	return binding.Request{Method: method, Target: target, BodyDigest: sha256.Sum256([]byte(body))}.Bytes()
}

var echo = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	fmt.Fprintf(w, "%s %s %s", Sender(r.Context()).Hub, r.RequestURI, body)
})

func guarded(t *testing.T, config Config, next http.Handler) http.Handler {
	verifier, err := hubkey.NewLocalVerifier(hubkey.LocalConfig{Audience: hubtest.Audience, TrustedHubs: []string{hub.DID}})
	hubtest.Check(t, err)
	config.Expect.AnyTrustedHub = true
	return Middleware(verifier, config)(next)
}

func serve(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// post hides the body's length, so that only the Transport can find it.
func post(signer Signer, url, body string) (string, error) {
	web := http.Client{Transport: &Transport{Signer: signer, Audience: hubtest.Audience}}
	response, err := web.Post(url, "text/plain", io.MultiReader(strings.NewReader(body)))
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	return fmt.Sprintf("%d %s", response.StatusCode, answer), err
}

func signedRequest(method, target, body string) *http.Request {
	request := httptest.NewRequest(method, target, strings.NewReader(body))
	request.Header.Set(Header, hub.Prove(bound(method, target, body), binding.Purpose, time.Now()))
	return request
}

func answer(t *testing.T, handler http.Handler, request *http.Request) string {
	recorder := httptest.NewRecorder()
	handler.ServeHTTP(recorder, request)
	hubtest.Equal(t, recorder.Header().Get("WWW-Authenticate") == "Hubkey", recorder.Code == 401)
	return fmt.Sprintf("%d %s", recorder.Code, recorder.Body)
}

func TestBoundBytesAreThoseOfTheSpecification(t *testing.T) {
	hubtest.Equal(t, string(bound("get", "/", "")), "hubkey-http-v1\nget\n/\n"+emptyDigest)
	for sent, want := range map[string]string{
		"/a%2fb/%7e?x=1+2&y=%c3%a9":  "/a%2Fb/%7E?x=1+2&y=%C3%A9",
		"/café?q='a b'&r=[1]":        "/caf%C3%A9?q=%27a%20b%27&r=%5B1%5D",
		"/100%?":                     "/100%25",
		"//a//b/?x=?":                "//a//b/?x=?",
		"/%%41%4\n\xff#":             "/%25%41%254%0A%FF%23",
		"/%4a":                       "/%4A",
		"HTTP://hub.example?x=/":     "/?x=/",
		"https://hub.example/a/../b": "/a/../b",
	} {
		got, err := binding.Target(sent)
		hubtest.Check(t, err)
		hubtest.Equal(t, got, want)
	}
}

func TestSignedRequestsArriveAsWritten(t *testing.T) {
	url, long := serve(t, guarded(t, Config{}, echo)), "/"+strings.Repeat("%2F", 30_000)
	for written, arrived := range map[string]string{
		"":                         "/",
		"/a%2Fb?x=1+2#fragment":    "/a%2Fb?x=1+2",
		"/café%2Fb?q='a b'&r=100%": "/caf%C3%A9%2Fb?q=%27a%20b%27&r=100%25",
		"//a/.../?x=/../":          "//a/.../?x=/../",
		"/a?":                      "/a?",
		long:                       long,
	} {
		got, err := post(serverless{}, url+written, "tea")
		hubtest.Check(t, err)
		hubtest.Equal(t, got, fmt.Sprintf("200 %s %s tea", hub.DID, arrived))
	}
}

func TestTheSignedQueryAlsoTravelsInAHeader(t *testing.T) {
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header()["Seen"] = r.Header.Values("Hubkey-Query")
	}))
	longest := strings.Repeat("x", 2048)
	for query, want := range map[string]string{"q=a b&r=%2c?": "q=a%20b&r=%2C?", "": "", longest: longest, longest + "x": ""} {
		request, err := http.NewRequest("GET", url+"/?"+query, nil)
		hubtest.Check(t, err)
		request.Header.Set("Hubkey-Query", "forwarded")
		response, err := (&Transport{Signer: serverless{}, Audience: hubtest.Audience}).RoundTrip(request)
		hubtest.Check(t, err)
		response.Body.Close()
		hubtest.Equal(t, strings.Join(response.Header["Seen"], " "), want)
	}
}

func TestDotSegmentsAreNotSigned(t *testing.T) {
	url := serve(t, guarded(t, Config{}, echo))
	for _, path := range []string{"/a/../b", "/./b", "/a/%2e%2E", "/a/.%2e?x"} {
		_, err := post(serverless{}, url+path, "")
		hubtest.Fails(t, err, "segment")
	}
}

func TestRedirectsAreSignedOnlyWithinTheOrigin(t *testing.T) {
	elsewhere := serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a proof left the origin") }))
	routes := http.NewServeMux()
	routes.Handle("/old", http.RedirectHandler("/mount/new", http.StatusSeeOther))
	routes.Handle("/away", http.RedirectHandler(elsewhere, http.StatusSeeOther))
	routes.Handle("/mount/", http.StripPrefix("/mount", guarded(t, Config{}, echo)))
	url := serve(t, routes)

	got, err := post(serverless{}, url+"/old", "tea")
	hubtest.Check(t, err)
	hubtest.Equal(t, got, "200 "+hub.DID+" /mount/new ")
	_, err = post(serverless{}, url+"/away", "")
	hubtest.Fails(t, err, "another origin")
}

func TestSigningLeavesTheCallersRequestAlone(t *testing.T) {
	request, err := http.NewRequest("", serve(t, guarded(t, Config{}, echo))+"/?q=a b", nil)
	hubtest.Check(t, err)
	response, err := (&Transport{Signer: serverless{}, Audience: hubtest.Audience}).RoundTrip(request)
	hubtest.Check(t, err)
	response.Body.Close()
	hubtest.Equal(t, response.StatusCode, 200)
	hubtest.Equal(t, request.URL.RawQuery, "q=a b")
	hubtest.Equal(t, len(request.Header), 0)

	_, err = new(Transport).RoundTrip(request)
	hubtest.Fails(t, err, "needs a Signer")
}

func TestAlteredRequestsAreTurnedAway(t *testing.T) {
	const mismatch = "401 REASON_BODY_MISMATCH"
	stream := func(r *http.Request, body string) {
		r.Body, r.ContentLength = io.NopCloser(strings.NewReader(body)), -1
	}
	for name, c := range map[string]struct {
		alter func(*http.Request)
		want  string
	}{
		"method":        {func(r *http.Request) { r.Method = "PUT" }, mismatch},
		"decoded path":  {func(r *http.Request) { r.RequestURI = "/a/b?x=1&y=2" }, mismatch},
		"query order":   {func(r *http.Request) { r.RequestURI = "/a%2Fb?y=2&x=1" }, mismatch},
		"body":          {func(r *http.Request) { stream(r, "gin") }, mismatch},
		"no proof":      {func(r *http.Request) { r.Header.Del(Header) }, "401 REASON_MALFORMED"},
		"two proofs":    {func(r *http.Request) { r.Header.Add(Header, r.Header.Get(Header)) }, "401 REASON_MALFORMED"},
		"declared size": {func(r *http.Request) { r.ContentLength = 4 }, "413 BODY_TOO_LARGE"},
		"streamed size": {func(r *http.Request) { stream(r, "teas") }, "413 BODY_TOO_LARGE"},
		"no raw target": {func(r *http.Request) { r.RequestURI = "" }, "503 NO_VERDICT"},
	} {
		t.Run(name, func(t *testing.T) {
			hubtest.CaptureLog(t)
			reported := 0
			handler := guarded(t, Config{MaxBody: 3, OnError: func(*http.Request, error) { reported++ }}, echo)
			honest := signedRequest("POST", "/a%2Fb?x=1&y=2", "tea")
			altered := honest.Clone(t.Context())
			stream(altered, "tea")
			c.alter(altered)
			hubtest.Equal(t, answer(t, handler, altered), c.want)
			hubtest.Equal(t, answer(t, handler, honest), "200 "+hub.DID+" /a%2Fb?x=1&y=2 tea")
			stream(honest, "tea")
			hubtest.Equal(t, answer(t, handler, honest), "401 REASON_REPLAYED")
			hubtest.Equal(t, reported, 2)
		})
	}
}

func TestServerSignsAndVerifiesRequests(t *testing.T) {
	server := hubtest.Start(t)
	owner, relay := server.Claim(), hubtest.NewRelay(t, server)
	connect := func(address, token string) *hubkey.Client {
		client, err := hubkey.NewClient(address, hubkey.WithTokenFile(server.File(token)), hubkey.WithTimeout(hubtest.Patience))
		hubtest.Check(t, err)
		t.Cleanup(func() { client.Close() })
		return client
	}
	signer := connect(server.Invite, "sign.token")
	config := Config{Expect: hubkey.Expect{Audience: hubtest.Audience, AnyTrustedHub: true}}
	url := serve(t, Middleware(connect(relay.HostPort, "verify.token"), config)(echo))
	expect := func(body, want string) {
		t.Helper()
		got, err := post(signer, url, body)
		hubtest.Check(t, err)
		hubtest.Equal(t, got == want, true)
	}
	largest := strings.Repeat("x", 1<<20)
	expect(largest, "200 "+owner.DID+" / "+largest)
	relay.PointAt(nil)
	hubtest.CaptureLog(t)
	expect("tea", "503 NO_VERDICT")

	request := signedRequest("POST", "/", largest+"x")
	hubtest.Equal(t, answer(t, guarded(t, Config{}, echo), request), "413 BODY_TOO_LARGE")
}
