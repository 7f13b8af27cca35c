package safety

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

// fill gives every exported field a value that depends on the seed. It writes through the pointers and slices that are there.
func fill(v reflect.Value, seed, depth int) {
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		fill(v.Elem(), seed, depth)
	case reflect.Struct:
		for i := range v.NumField() {
			// A law's sides have no sides.
			if field := v.Type().Field(i); field.IsExported() && (field.Name != "Sides" || depth == 0) {
				fill(v.Field(i), seed, depth+1)
			}
		}
	case reflect.Slice, reflect.Array:
		if v.Len() == 0 {
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		}
		fill(v.Index(0), seed, depth)
	case reflect.String:
		v.SetString(fmt.Sprint(seed))
	case reflect.Bool:
		v.SetBool(seed%2 == 0)
	default:
		v.Set(reflect.ValueOf(seed).Convert(v.Type()))
	}
}

// sharesNothing finds the fields by reflection, so that it also fails for a new one that the copy forgets.
func sharesNothing[T any](t *testing.T, deepCopy func(*T) *T) {
	t.Helper()
	var original, want T
	fill(reflect.ValueOf(&original), 1, 0)
	fill(reflect.ValueOf(&want), 1, 0)
	got := deepCopy(&original)
	fill(reflect.ValueOf(&original), 2, 0)
	if !reflect.DeepEqual(*got, want) {
		t.Errorf("the copy is %+v, want %+v", *got, want)
	}
}

func TestACopyOfAProblemSharesNothing(t *testing.T) { sharesNothing(t, copyProblem) }

func TestACopyOfALawSharesNothing(t *testing.T) { sharesNothing(t, copyLaw) }

func TestACopyLeavesOutWhatIsAbsent(t *testing.T) {
	equal(t, "an empty problem is kept", reflect.DeepEqual(copyProblem(&plant.Problem{}), &plant.Problem{}), true)
	equal(t, "an empty law is kept", reflect.DeepEqual(copyLaw(&plant.Law{}), &plant.Law{}), true)
}
