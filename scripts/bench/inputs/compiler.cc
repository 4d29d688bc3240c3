// The least that makes a C++ compiler of clang's libraries. It takes clang++'s arguments for one
// source file, and writes the object to standard output.

#include <clang/CodeGen/CodeGenAction.h>
#include <clang/Frontend/CompilerInstance.h>
#include <clang/Frontend/Utils.h>
#include <llvm/Support/TargetSelect.h>

int main(int argc, char **argv) {
  llvm::InitializeNativeTarget();
  llvm::InitializeNativeTargetAsmPrinter();
  llvm::InitializeNativeTargetAsmParser();

  std::vector<const char *> arguments(argv, argv + argc);
  arguments[0] = CLANG_PATH; // The driver finds clang's own headers from here.
  std::shared_ptr<clang::CompilerInvocation> invocation = clang::createInvocation(arguments);
  if (!invocation) return 2;
  invocation->getFrontendOpts().OutputFile = "-";

  clang::CompilerInstance compiler;
  compiler.setInvocation(invocation);
  compiler.createDiagnostics();
  clang::EmitObjAction action;
  return compiler.ExecuteAction(action) ? 0 : 1;
}
