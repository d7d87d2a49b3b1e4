package namedrop

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// recordsRequest is the body of a record call.
type recordsRequest struct {
	Token             string     `json:"token"`
	Domain            string     `json:"domain"`
	Host              string     `json:"host"`
	Records           recordList `json:"records"`
	DeleteConflicting bool       `json:"delete_conflicting"`
}

// recordList tells null, which Go clients send for no records, from a field
// that is absent and so probably misspelt.
type recordList struct {
	// most is set before decoding. A longer list is only counted: its items
	// could take a hundred times the memory of their text, and need no token.
	most int

	given bool
	count int
	items []requestedRecord
}

func (l *recordList) UnmarshalJSON(data []byte) error {
	var counted []struct{}
	err := json.Unmarshal(data, &counted)
	if l.given, l.count, l.items = true, len(counted), nil; err != nil || l.count > l.most {
		return err
	}
	return json.Unmarshal(data, &l.items)
}

type requestedRecord struct {
	Domain   string  `json:"domain"`
	Host     string  `json:"host"`
	Type     string  `json:"type"`
	Value    *string `json:"value"`
	TTL      number  `json:"ttl"`
	Priority number  `json:"priority"`
}

type replyRecord struct {
	Domain   string  `json:"domain"`
	Host     string  `json:"host"`
	Type     string  `json:"type"`
	Value    string  `json:"value"`
	TTL      uint32  `json:"ttl"`
	Priority *uint16 `json:"priority,omitempty"`
}

// number is a JSON number, or one in a string. It is parsed later, when an
// error can name its record.
type number string

func (n *number) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) != nil {
		text = string(data)
	}
	*n = number(strings.TrimSpace(text))
	return nil
}

// parse returns 0 for a number that was not given.
func (n number) parse(field string, limit uint32) (uint32, error) {
	value, err := strconv.ParseFloat(cmp.Or(string(n), "0"), 64)
	if err != nil || value != math.Trunc(value) || value < 0 || value > float64(limit) {
		return 0, fmt.Errorf("%s %q is not a whole number from 0 to %d", field, n, limit)
	}
	return uint32(value), nil
}
