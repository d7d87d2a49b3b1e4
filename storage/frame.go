package storage

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
)

const formatVersion = 1

// skipValue is what an operator stores in place of a damaged entry or marker.
const skipValue = "skip"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func header(payload []byte) []byte {
	return fmt.Appendf(nil, "namedrop %d %08x", formatVersion, crc32.Checksum(payload, castagnoli))
}

// frame puts the format version and a checksum before payload.
func frame(payload []byte) []byte {
	return bytes.Join([][]byte{header(payload), payload}, []byte("\n"))
}

// unframe checks a stored value and returns its payload.
func unframe(value []byte) ([]byte, error) {
	if len(value) == 0 {
		return nil, errors.New("damaged: the value is empty")
	}
	line, payload, _ := bytes.Cut(value, []byte("\n"))
	if bytes.Equal(line, header(payload)) {
		return payload, nil
	}
	var version int
	if _, err := fmt.Sscanf(string(line), "namedrop %d", &version); err != nil {
		return nil, errors.New("damaged: the value has no header")
	}
	if version > formatVersion {
		return nil, fmt.Errorf("written in format %d by a newer version; this one reads format %d", version, formatVersion)
	}
	return nil, errors.New("damaged: the checksum does not match")
}

// isSkip allows for what editors and shells put around a word.
func isSkip(value []byte) bool {
	return bytes.EqualFold(bytes.Trim(value, "\ufeff \t\r\n"), []byte(skipValue))
}
