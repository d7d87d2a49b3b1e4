package oauth

import (
	"net/url"
	"testing"
)

func TestAnswerKeepsTheQueryOfTheApp(t *testing.T) {
	redirect := &url.URL{Scheme: "https", Host: "app.example", Path: "/back", RawQuery: "state=own&code=a%20b"}
	for _, c := range []struct {
		request, result url.Values
		stale           []string
		want            string
	}{
		{nil, url.Values{}, nil, "state=own&code=a%20b"},
		{url.Values{"state": {"new"}}, url.Values{}, nil, "code=a%20b&state=new"},
		{nil, url.Values{"error": {"x"}}, []string{"code"}, "state=own&error=x"},
	} {
		if got := Answer(redirect, c.request, c.result, c.stale...); got != "https://app.example/back?"+c.want {
			t.Errorf("got %s, want the query %s", got, c.want)
		}
	}
}
