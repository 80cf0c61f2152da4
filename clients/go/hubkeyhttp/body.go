package hubkeyhttp

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"reflect"
	"slices"
)

var errBodyRead = errors.New("something read the body before the guard, so put the guard first")

// readWholeBody reads the body, and fails if the handler could see any of it that is not among the
// bytes returned. An earlier reader is fine if it put the body back.
func readWholeBody(w http.ResponseWriter, r *http.Request, limit int64) (body []byte, err error) {
	begun, known := chunksBegun(r.Body)
	if begun {
		return nil, errBodyRead
	}
	if r.Body != nil {
		if body, err = io.ReadAll(http.MaxBytesReader(w, r.Body, limit)); err != nil {
			return nil, fmt.Errorf("cannot read the body: %w", err)
		}
	}
	switch {
	case int64(len(body)) < r.ContentLength:
		return nil, fmt.Errorf("%w: %d of its %d bytes are left", errBodyRead, len(body), r.ContentLength)
	case !formsComeFrom(body, r):
		return nil, fmt.Errorf("%w: the parsed form holds other values than the body", errBodyRead)
	case len(body) == 0 && r.ContentLength < 0 && !known:
		return nil, errors.New("the body is empty and has no Content-Length, so something may have read it before the guard")
	}
	return body, nil
}

// chunksBegun looks at whether anything has been read from net/http's own chunked body. No public
// interface tells an empty one from a drained one. For any other reader, or should net/http
// change, known is false, which errs on the side of no verdict.
func chunksBegun(body io.Reader) (begun, known bool) {
	outer := reflect.Indirect(reflect.ValueOf(body))
	if outer.Kind() != reflect.Struct || outer.Type().PkgPath() != "net/http" {
		return false, false
	}
	source := outer.FieldByName("src")
	if source.Kind() != reflect.Interface {
		return false, false
	}
	chunks := reflect.Indirect(source.Elem())
	if chunks.Kind() != reflect.Struct || chunks.Type().Name() != "chunkedReader" {
		return false, false
	}
	// Within a chunk n or checkEnd is set, after one buf holds its line end, and after the last err is set.
	for _, name := range []string{"n", "checkEnd", "buf", "err"} {
		field := chunks.FieldByName(name)
		if !field.IsValid() {
			return false, false
		}
		begun = begun || !field.IsZero()
	}
	return begun, true
}

// formsComeFrom reports whether the body holds all that an earlier parser has left in the request.
func formsComeFrom(body []byte, r *http.Request) bool {
	if len(r.PostForm) == 0 && r.MultipartForm == nil {
		return true
	}
	again := &http.Request{Method: http.MethodPost, URL: new(url.URL), Header: r.Header, Body: io.NopCloser(bytes.NewReader(body))}
	if r.MultipartForm == nil {
		_ = again.ParseForm() // The values that it could read stand, as they did the first time.
		return sameValues(r.PostForm, again.PostForm)
	}
	// With room for the whole body, no file goes to disk.
	return again.ParseMultipartForm(int64(len(body))) == nil &&
		sameValues(r.PostForm, again.PostForm) &&
		sameValues(r.MultipartForm.Value, again.MultipartForm.Value) &&
		maps.EqualFunc(r.MultipartForm.File, again.MultipartForm.File, func(a, b []*multipart.FileHeader) bool {
			return slices.EqualFunc(a, b, sameFile)
		})
}

func sameValues(a, b map[string][]string) bool {
	return maps.EqualFunc(a, b, slices.Equal)
}

func sameFile(a, b *multipart.FileHeader) bool {
	digest := fileDigest(a)
	return a.Filename == b.Filename && sameValues(a.Header, b.Header) && digest != nil && bytes.Equal(digest, fileDigest(b))
}

// fileDigest is nil for a file that cannot be read.
func fileDigest(header *multipart.FileHeader) []byte {
	file, err := header.Open()
	if err != nil {
		return nil
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return nil
	}
	return hash.Sum(nil)
}

// setBody leaves a request with exactly these bytes, however it is asked for them.
func setBody(r *http.Request, body []byte) {
	open := func() io.ReadCloser {
		if len(body) == 0 {
			return http.NoBody
		}
		return io.NopCloser(bytes.NewReader(body))
	}
	r.Body, r.ContentLength = open(), int64(len(body))
	r.GetBody = func() (io.ReadCloser, error) { return open(), nil }
}
