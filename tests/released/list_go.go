// Lists the public API of the Go module in the working directory.
package main

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"log"
	"os"
	"os/exec"
	"strings"
)

func main() {
	list := exec.Command("go", "list", "-export", "-deps", "-f",
		"{{.ImportPath}} {{.Name}} {{.DepOnly}} {{.Export}}", "./...")
	list.Stderr = os.Stderr
	listed, err := list.Output()
	if err != nil {
		log.Fatal(err)
	}
	exports, public := map[string]string{}, []string{}
	for line := range strings.Lines(string(listed)) {
		fields := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 4)
		path, name, isDependency := fields[0], fields[1], fields[2] == "true"
		exports[path] = fields[3]
		if !isDependency && name != "main" && !strings.Contains(path, "/internal") {
			public = append(public, path)
		}
	}
	open := func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) }
	packages := importer.ForCompiler(token.NewFileSet(), "gc", open)
	for _, path := range public {
		pkg, err := packages.Import(path)
		if err != nil {
			log.Fatal(err)
		}
		describePackage(pkg)
	}
}

func describePackage(pkg *types.Package) {
	fmt.Println(pkg.Name(), "is at", pkg.Path())
	for _, name := range pkg.Scope().Names() {
		object, path := pkg.Scope().Lookup(name), pkg.Name()+"."+name
		if !object.Exported() {
			continue
		}
		fmt.Println(path)
		// Only the names, since `buf breaking` guards what is in them.
		if strings.Contains(pkg.Path(), "/gen/") {
			continue
		}
		switch object := object.(type) {
		case *types.Func:
			describeCall(path, object.Signature())
		case *types.TypeName:
			describeType(path, object.Type())
		case *types.Const:
			fmt.Println(path, "is", spell(object.Type()), "=", object.Val().ExactString())
		default:
			fmt.Println(path, "is", spell(object.Type()))
		}
	}
}

func describeType(path string, kind types.Type) {
	if types.Comparable(kind) {
		fmt.Println(path, "is comparable")
	}
	switch shape := kind.Underlying().(type) {
	case *types.Struct:
		for field := range shape.Fields() {
			if field.Exported() {
				fmt.Println(path+"."+field.Name(), "is", spell(field.Type()))
			}
		}
	case *types.Interface:
		for method := range shape.Methods() {
			fmt.Println(path, "requires", method.Name(), spell(method.Type()))
		}
	case *types.Basic:
		fmt.Println(path, "is", shape)
	}
	for receiver, of := range map[string]types.Type{"": kind, "*": types.NewPointer(kind)} {
		for method := range types.NewMethodSet(of).Methods() {
			if name := receiver + path + "." + method.Obj().Name(); method.Obj().Exported() {
				fmt.Println(name)
				describeCall(name, method.Type().(*types.Signature))
			}
		}
	}
}

func describeCall(path string, call *types.Signature) {
	for at := range call.Params().Len() {
		kind := spell(call.Params().At(at).Type())
		if call.Variadic() && at == call.Params().Len()-1 {
			kind = "..." + strings.TrimPrefix(kind, "[]")
		} else {
			fmt.Println(path, "requires argument", at+1)
		}
		fmt.Println(path, "argument", at+1, "is", kind)
	}
	fmt.Println(path, "returns", spell(call.Results()))
}

// spell leaves out the names of parameters, which no caller depends on.
func spell(kind types.Type) string {
	switch kind := kind.(type) {
	case *types.Signature:
		return "func" + spell(kind.Params()) + spell(kind.Results())
	case *types.Tuple:
		var parts []string
		for part := range kind.Variables() {
			parts = append(parts, spell(part.Type()))
		}
		return "(" + strings.Join(parts, ", ") + ")"
	}
	return types.TypeString(kind, (*types.Package).Name)
}
