package state

import (
	"bytes"
	"encoding/json"
	"io"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Change is one step of the journal. It takes effect whole or not at all.
// Its JSON form is the stored format.
type Change struct {
	ID    string    `json:"id"`
	Time  time.Time `json:"time"`
	Actor Actor     `json:"actor,omitzero"`

	Zones []ZoneChange `json:"zones,omitempty"`

	// Claim is a new claim, whose name must be free. It goes before all else.
	Claim *access.Claim `json:"claim,omitempty"`
	// Release is a claim that ends, with all its grants and stored records.
	Release *access.Claim `json:"release,omitempty"`

	// Move says that Zones gives a name other name servers.
	Move *Move `json:"move,omitempty"`
	// AuthInfo takes the place of its name's token. The name's servers and claim must be as it says.
	AuthInfo *access.AuthInfo `json:"auth_info,omitempty"`
	// Unset lists AuthInfo tokens to drop if they are there.
	Unset []AuthInfoID `json:"unset,omitempty"`

	// Grants are new, at version 1, or follow the version that is stored.
	Grants []*access.Grant `json:"grants,omitempty"`
	// Revoke lists grants by id. A change that revokes is never lost over a
	// record that has gone meanwhile.
	Revoke []string `json:"revoke,omitempty"`

	// Shared has the usable secrets of new grants. Each goes when its grant does.
	Shared []access.SharedSecret `json:"shared,omitempty"`

	Secrets []*access.Secret `json:"secrets,omitempty"`
	// Spend lists secrets that work once: each must still be there.
	Spend []access.Hash `json:"spend,omitempty"`
	// Forget lists secrets to drop if they are there.
	Forget []access.Hash `json:"forget,omitempty"`

	// Keys are DNSSEC keys. Each takes effect only if its zone has none.
	Keys []*zone.Key `json:"keys,omitempty"`

	// Prune lists zones whose history loses what is older than HistoryAge at Time.
	Prune []zone.Name `json:"prune,omitempty"`
}

// Actor says who made a change. The zero Actor is the server itself.
type Actor struct {
	// Grant is the id of the grant used. It must not have been revoked.
	Grant string `json:"grant,omitempty"`
	// Name describes an actor that is not a user, such as the grant's app.
	Name string      `json:"name,omitempty"`
	User access.User `json:"user,omitempty"`
}

// ZoneChange is a change's part in one zone.
type ZoneChange struct {
	Apex zone.Name `json:"apex"`
	// Remove lists records that must be there. They go before Add.
	Remove zone.Records `json:"remove,omitempty"`
	Add    zone.Records `json:"add,omitempty"`
	// Claims lists the ids of the claims that hold records of Add, in order.
	Claims []string `json:"claims,omitempty"`
	// Hosted marks a change that has been made at the zone's DNS provider. It
	// takes effect whatever records are stored.
	Hosted bool `json:"hosted,omitempty"`
	// Config is set when the zone's fixed records have changed.
	Config *ZoneConfig `json:"config,omitempty"`
	// Flatten is set when the addresses of ALIAS records have changed.
	Flatten []Flattening `json:"flatten,omitempty"`
	// Disconnect lists services by id, to drop if they are there. Those whose
	// last record is in Remove go without being listed.
	Disconnect []string `json:"disconnect,omitempty"`
	// Connect lists services that are new, at version 1, or follow the version that is stored.
	Connect []*Service `json:"connect,omitempty"`
}

// ZoneConfig notes a zone's fixed records, so that editing them moves the serial.
type ZoneConfig struct {
	Fingerprint string `json:"fingerprint"`
	// Serial is where the zone's serial jumps to, unless it is past that.
	Serial uint32 `json:"serial"`
}

// Encode returns the stored form of a journal entry's changes.
func Encode(changes []*Change) ([]byte, error) { return json.Marshal(changes) }

// Decode reverses Encode.
func Decode(data []byte) ([]*Change, error) {
	var changes []*Change
	if err := strictDecoder(bytes.NewReader(data)).Decode(&changes); err != nil {
		return nil, err
	}
	for _, c := range changes {
		if err := c.check(); err != nil {
			return nil, err
		}
	}
	return changes, nil
}

// strictDecoder refuses unknown fields: skipping what a newer release stored
// would drop it from the next snapshot.
func strictDecoder(source io.Reader) *json.Decoder {
	decoder := json.NewDecoder(source)
	decoder.DisallowUnknownFields()
	return decoder
}
