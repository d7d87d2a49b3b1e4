package epp

import (
	"encoding/xml"
	"testing"
)

// RFC 5730's schema wants dcp beside svcMenu, and clients that validate refuse any other place.
func TestTheGreetingHasItsDataPolicyBesideTheMenu(t *testing.T) {
	body, err := greet().encode()
	if err != nil {
		t.Fatal(err)
	}
	var got struct {
		Access *struct{} `xml:"greeting>dcp>access>all"`
	}
	if err := xml.Unmarshal(body, &got); err != nil || got.Access == nil {
		t.Errorf("no greeting/dcp/access/all (error: %v) in %s", err, body)
	}
}
