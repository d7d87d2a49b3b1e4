package admin

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// readQuery refuses what it does not know: a misspelt parameter could widen a deletion.
func readQuery(c call, known ...string) (url.Values, error) {
	query, err := url.ParseQuery(c.r.URL.RawQuery)
	if err != nil {
		return nil, invalid("query", err)
	}
	for key, values := range query {
		if !slices.Contains(known, key) {
			return nil, invalid("query", fmt.Errorf("%q is not a parameter; expected %s", key, strings.Join(known, ", ")))
		} else if len(values) > 1 {
			return nil, invalid(key, errors.New("it is given twice"))
		}
	}
	return query, nil
}

// readCount returns 0 for a parameter that is not there.
func readCount(query url.Values, key string, least int) (int, error) {
	if !query.Has(key) {
		return 0, nil
	}
	n, err := strconv.Atoi(query.Get(key))
	if err != nil || n < least {
		return 0, invalid(key, fmt.Errorf("expected a number from %d up, not %q", least, query.Get(key)))
	}
	return n, nil
}
