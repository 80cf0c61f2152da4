package hubkeyhttp

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"hubkey.invalid/hubkey/internal/binding"
	"hubkey.invalid/hubkey/internal/hubtest"
)

const (
	formType      = "application/x-www-form-urlencoded"
	multipartType = "multipart/form-data; boundary=b"
	multipartBody = "--b\r\nContent-Disposition: form-data; name=drink\r\n\r\ngin\r\n" +
		"--b\r\nContent-Disposition: form-data; name=menu; filename=menu.txt\r\n\r\nrum\r\n--b--\r\n"
)

var readers = map[string]struct {
	contentType, body string
	read              func(*http.Request)
}{
	"FormValue":          {formType, "drink=gin", func(r *http.Request) { r.FormValue("drink") }},
	"PostFormValue":      {formType, "drink=gin", func(r *http.Request) { r.PostFormValue("drink") }},
	"ParseMultipartForm": {multipartType, multipartBody, func(r *http.Request) { r.ParseMultipartForm(1) }},
	"FormFile":           {multipartType, multipartBody, func(r *http.Request) { r.FormFile("menu") }},
	"ReadAll":            {"text/plain", "gin", func(r *http.Request) { io.ReadAll(r.Body) }},
	"Decoder":            {"application/json", `{"drink": "gin"}`, func(r *http.Request) { json.NewDecoder(r.Body).Decode(new(any)) }},
	"MultipartReader": {multipartType, multipartBody, func(r *http.Request) {
		parts, _ := r.MultipartReader()
		parts.NextPart()
	}},
}

// wire is a way for a body to travel.
type wire struct {
	http2, sized bool
}

var wires = []wire{{false, true}, {false, false}, {true, true}, {true, false}}

// exchange sends one body with the proof for another, to a guard that runs after before.
func (w wire) exchange(t *testing.T, before func(*http.Request), contentType, sent, signed string) string {
	handler := guarded(t, Config{}, echo)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		before(r)
		handler.ServeHTTP(w, r)
	}))
	server.EnableHTTP2 = w.http2
	server.StartTLS()
	defer server.Close()
	request, err := http.NewRequest("POST", server.URL, strings.NewReader(sent))
	hubtest.Check(t, err)
	if !w.sized {
		request.Body, request.ContentLength = io.NopCloser(strings.NewReader(sent)), -1
	}
	request.Header.Set("Content-Type", contentType)
	request.Header.Set(Header, hub.Prove(bound("POST", "/", signed), binding.Purpose, time.Now()))
	response, err := server.Client().Do(request)
	hubtest.Check(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	hubtest.Check(t, err)
	return fmt.Sprintf("%d %s", response.StatusCode, answer)
}

func TestABodyThatWasReadBeforeTheGuardGetsNoVerdict(t *testing.T) {
	for name, c := range readers {
		for _, w := range wires {
			t.Run(fmt.Sprint(name, w), func(t *testing.T) {
				log := hubtest.CaptureLog(t)
				hubtest.Equal(t, w.exchange(t, c.read, c.contentType, c.body, ""), "503 NO_VERDICT")
				hubtest.Equal(t, w.exchange(t, c.read, c.contentType, c.body, c.body), "503 NO_VERDICT")
				hubtest.Equal(t, strings.Count(log.String(), "before the guard"), 2)
			})
		}
	}
}

// putBack reads the body, and leaves these bytes in its place.
func putBack(read func(*http.Request), body string) func(*http.Request) {
	return func(r *http.Request) {
		read(r)
		r.Body = io.NopCloser(bytes.NewReader([]byte(body)))
	}
}

func TestABodyThatWasPutBackPasses(t *testing.T) {
	for _, name := range []string{"FormValue", "ParseMultipartForm", "ReadAll"} {
		for _, w := range wires {
			c := readers[name]
			hubtest.Equal(t, w.exchange(t, putBack(c.read, c.body), c.contentType, c.body, c.body), "200 "+hub.DID+" / "+c.body)
		}
	}
}

func TestAParsedFormMustComeFromTheSignedBytes(t *testing.T) {
	hubtest.CaptureLog(t)
	for _, change := range [][2]string{{"FormValue", "gin"}, {"FormFile", "gin"}, {"FormFile", "rum"}, {"FormFile", "txt"}} {
		c := readers[change[0]]
		signed := strings.Replace(c.body, change[1], "tea", 1)
		hubtest.Equal(t, wire{sized: true}.exchange(t, putBack(c.read, signed), c.contentType, c.body, signed), "503 NO_VERDICT")
	}
}

func TestPartOfAChunkedBodyIsNotTheBody(t *testing.T) {
	hubtest.CaptureLog(t)
	nibble := func(r *http.Request) { io.ReadFull(r.Body, make([]byte, 3)) }
	hubtest.Equal(t, wire{}.exchange(t, nibble, "text/plain", "gintea", "tea"), "503 NO_VERDICT")
}

func TestUnreadBodiesPassAfterALookAtTheQuery(t *testing.T) {
	look := readers["FormValue"].read
	for _, w := range wires {
		hubtest.Equal(t, w.exchange(t, look, "application/json", "{}", "{}"), "200 "+hub.DID+" / {}")
		if w.sized || !w.http2 {
			hubtest.Equal(t, w.exchange(t, look, "application/json", "", ""), "200 "+hub.DID+" / ")
		}
	}
}
