package epp

import (
	"crypto/rand"
	"encoding/xml"
	"time"
)

const (
	version  = "1.0"
	language = "en"
)

// A reply is a greeting or a response. The types in it spell out the usual
// prefixes, as some clients look for those and not for namespaces.
type reply struct {
	XMLName  xml.Name  `xml:"urn:ietf:params:xml:ns:epp-1.0 epp"`
	Greeting *greeting `xml:"greeting"`
	Response *response `xml:"response"`
}

type greeting struct {
	Server    string `xml:"svID"`
	Date      string `xml:"svDate"`
	Version   string `xml:"svcMenu>version"`
	Language  string `xml:"svcMenu>lang"`
	Object    string `xml:"svcMenu>objURI"`
	Extension string `xml:"svcMenu>svcExtension>extURI"`
	Policy    markup `xml:"dcp"`
}

// markup is an element's content, written as it is.
type markup struct {
	Text string `xml:",innerxml"`
}

// dataPolicy says that data serves to run the registry, and that DNS publishes it.
const dataPolicy = `<access><all/></access><statement><purpose><admin/><prov/></purpose>` +
	`<recipient><ours/><public/></recipient><retention><stated/></retention></statement>`

type response struct {
	Result    result     `xml:"result"`
	Data      *data      `xml:"resData"`
	Extension *extension `xml:"extension"`
	ClientID  string     `xml:"trID>clTRID,omitempty"`
	ServerID  string     `xml:"trID>svTRID"`
}

type result struct {
	Code    code   `xml:"code,attr"`
	Message string `xml:"msg"`
}

type data struct {
	Check *checkData `xml:"domain:chkData"`
	Info  *infoData  `xml:"domain:infData"`
}

func greet() reply {
	return reply{Greeting: &greeting{
		Server: "caddy-namedrop", Date: dateTime(time.Now()), Version: version, Language: language,
		Object: domainSpace, Extension: dkhmSpace, Policy: markup{dataPolicy},
	}}
}

func respond(c code) *response {
	return &response{Result: result{c, codeTexts[c]}, ServerID: rand.Text()}
}

func (r reply) closes() bool { return r.Response != nil && r.Response.Result.Code.closes() }

func (r reply) encode() ([]byte, error) {
	body, err := xml.Marshal(r)
	return append([]byte(xml.Header), body...), err
}

func dateTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.0Z") }
