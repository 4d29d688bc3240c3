// The long options of each linker, without their dashes. One that ends in `=` takes the next word for
// its value, unless a value is attached. test/linker/command-line/options.test.ts holds these lists against
// the linkers themselves.

/** All three linkers have these. */
export const COMMON = `
  allow-multiple-definition allow-shlib-undefined as-needed auxiliary= Bdynamic Bno-symbolic
  Bshareable Bstatic Bsymbolic Bsymbolic-functions build-id check-sections compress-debug-sections=
  cref defsym= demangle dependency-file= disable-new-dtags discard-all discard-locals discard-none
  dn dy dynamic-linker= dynamic-list= EB eh-frame-hdr EL emit-relocs enable-new-dtags end-group
  entry= error-unresolved-symbols exclude-libs= export-dynamic export-dynamic-symbol= fatal-warnings
  filter= fini= format= gc-sections hash-style= help init= just-symbols= library-path= library= Map=
  nmagic no-add-needed no-allow-shlib-undefined no-as-needed no-check-sections
  no-copy-dt-needed-entries no-demangle no-eh-frame-hdr no-export-dynamic no-fatal-warnings
  no-gc-sections no-keep-memory no-omagic no-pie no-print-gc-sections no-relax no-rosegment
  no-undefined no-undefined-version no-warn-mismatch no-whole-archive noinhibit-exec nostdlib
  oformat= omagic orphan-handling= output= package-metadata pic-executable pie plugin-opt= plugin=
  pop-state print-gc-sections print-map push-state Qy relax relocatable retain-symbols-file=
  rosegment rpath-link= rpath= script= section-start= shared soname= sort-common sort-section=
  start-group static stats strip-all strip-debug sysroot= Tbss= Tdata= trace trace-symbol=
  Ttext-segment= Ttext= undefined-version undefined= unresolved-symbols= verbose version
  version-script= warn-common warn-execstack warn-shared-textrel warn-unresolved-symbols
  whole-archive wrap=`;

/** GNU ld 2.40 to 2.46, for x86. */
export const OF_GNU_LD = `
  accept-unknown-input-arch add-needed architecture= assert= audit= Bgroup call_shared
  copy-dt-needed-entries ctf-share-types= ctf-variables dc default-imported-symver default-script=
  default-symver depaudit= disable-linker-version disable-multiple-abs-defs discard-sframe
  dll-verbose dp dT= dynamic-list-cpp-new dynamic-list-cpp-typeinfo dynamic-list-data
  embedded-relocs enable-linker-version enable-non-contiguous-regions
  enable-non-contiguous-regions-warnings error-execstack error-handling-script= error-rwx-segments
  export-dynamic-symbol-list= flto flto-partition= force-exe-suffix force-group-allocation fuse-ld=
  gc-keep-exported gnu-tls-tag gnu2-tls-tag gpsize= hash-size= ignore-unresolved-symbol= image-base=
  ld-generated-unwind-info map-whole-files max-cache-size= mri-script= no-accept-unknown-input-arch
  no-ctf-variables no-define-common no-dynamic-linker no-error-execstack no-error-rwx-segments
  no-gnu-tls-tag no-gnu2-tls-tag no-ld-generated-unwind-info no-map-whole-files
  no-print-map-discarded no-print-map-locals no-stats no-strip-discarded no-warn-execstack
  no-warn-rwx-segments no-warn-search-mismatch no-warnings noinhibit_exec non_shared out-implib=
  plugin-save-temps print-map-discarded print-map-locals print-memory-usage print-output-format
  print-sysroot qmagic reduce-memory-overheads remap-inputs-file= remap-inputs= require-defined=
  section-ordering-file= sort_common spare-dynamic-tags= split-by-file split-by-reloc
  strip-discarded target-help task-link= Tldata-segment= traditional-format Trodata-segment= unique
  Ur version-exports-section= warn-alternate-em warn-constructors warn-execstack-objects
  warn-multiple-gp warn-once warn-rwx-segments warn-section-align warn-textrel`;

/** gold of binutils 2.40 to 2.44. */
export const OF_GOLD = `
  add-needed apply-dynamic-relocs assert= be8 Bgroup build-id-chunk-size-for-treehash=
  build-id-min-file-size-for-treehash= copy-dt-needed-entries ctors-in-init-array dc debug=
  define-common detect-odr-violations disable-linker-version dp dynamic-list-cpp-new
  dynamic-list-cpp-typeinfo dynamic-list-data emit-stub-syms enable-linker-version end-lib
  fix-arm1176 fix-cortex-a53-835769 fix-cortex-a53-843419 fix-cortex-a8 fix-v4bx
  fix-v4bx-interworking fuse-ld= gdb-index gnu-unique hash-bucket-empty-fraction= icf-iterations=
  icf= incremental incremental-base= incremental-changed incremental-full incremental-patch=
  incremental-startup-unchanged incremental-unchanged incremental-unknown incremental-update
  keep-files-mapped keep-unique= ld-generated-unwind-info long-plt map-whole-files
  merge-exidx-entries mmap-output-file no-allow-multiple-definition no-apply-dynamic-relocs no-cref
  no-ctors-in-init-array no-define-common no-detect-odr-violations no-emit-stub-syms
  no-enum-size-warning no-fix-arm1176 no-fix-cortex-a53-835769 no-fix-cortex-a53-843419
  no-fix-cortex-a8 no-gdb-index no-gnu-unique no-incremental no-keep-files-mapped
  no-ld-generated-unwind-info no-long-plt no-map-whole-files no-merge-exidx-entries
  no-mmap-output-file no-pic-executable no-pipeline-knowledge no-plt-localentry no-plt-static-chain
  no-plt-thread-safe no-posix-fallocate no-power10-stubs no-print-icf-sections no-stub-group-multi
  no-text-reorder no-threads no-tls-get-addr-optimize no-tls-optimize no-toc-optimize no-toc-sort
  no-warn-common no-warn-constructors no-warn-drop-version no-warn-execstack no-warn-search-mismatch
  no-warn-shared-textrel no-wchar-size-warning optimize= pic-veneer plt-align plt-localentry
  plt-static-chain plt-thread-safe posix-fallocate power10-stubs preread-archive-symbols
  print-icf-sections print-output-format print-symbol-counts= rosegment-gap= section-ordering-file=
  secure-plt spare-dynamic-tags= split-stack-adjust-size= start-lib strip-debug-gdb
  strip-debug-non-line strip-lto-sections stub-group-multi stub-group-size= target1-abs target1-rel
  target2= text-reorder thread-count-final= thread-count-initial= thread-count-middle= thread-count=
  threads tls-get-addr-optimize tls-optimize toc-optimize toc-sort Trodata-segment=
  warn-constructors warn-drop-version warn-multiple-gp warn-search-mismatch weak-unresolved-symbols`;

/** lld 19 to 22. */
export const OF_LLD = `
  android-memtag-heap android-memtag-mode= android-memtag-stack apply-dynamic-relocs be8
  bp-compression-sort bp-compression-sort-startup-functions bp-startup-sort branch-to-branch
  Bsymbolic-non-weak Bsymbolic-non-weak-functions call-graph-ordering-file= call-graph-profile-sort
  call_shared check-dynamic-relocations chroot= cmse-implib color-diagnostics compress-sections=
  debug-names default-script= dependent-libraries disable-verify dT= enable-non-contiguous-regions
  end-lib error-handling-script= error-limit= execute-only export-dynamic-symbol-list=
  fat-lto-objects fix-cortex-a53-843419 fix-cortex-a8 flavor= force-group-allocation fortran-common
  gdb-index gnu-unique icf ignore-data-address-equality ignore-function-address-equality image-base=
  in-implib= irpgo-profile= keep-unique= load-pass-plugin= long-plt lto lto-aa-pipeline
  lto-basic-block-address-map lto-basic-block-sections lto-CGO0 lto-CGO1 lto-CGO2 lto-CGO3
  lto-cs-profile-file lto-cs-profile-generate lto-debug-pass-manager lto-emit-asm lto-emit-llvm
  lto-known-safe-vtables= lto-newpm-passes lto-O0 lto-O1 lto-O2 lto-O3 lto-obj-path lto-partitions
  lto-pgo-warn-mismatch lto-sample-profile lto-unique-basic-block-section-names
  lto-validate-all-vtables-have-type-infos lto-whole-program-visibility merge-exidx-entries
  mips-got-size= mllvm= mmap-output-file no-allow-multiple-definition no-android-memtag-heap
  no-android-memtag-stack no-apply-dynamic-relocs no-bp-compression-sort-startup-functions
  no-branch-to-branch no-call-graph-profile-sort no-check-dynamic-relocations no-color-diagnostics
  no-ctors-in-init-array no-debug-names no-dependent-libraries no-dynamic-linker no-execute-only
  no-fat-lto-objects no-fortran-common no-gdb-index no-gnu-unique no-lto-basic-block-address-map
  no-lto-pgo-warn-mismatch no-lto-unique-basic-block-section-names
  no-lto-validate-all-vtables-have-type-infos no-lto-whole-program-visibility no-merge-exidx-entries
  no-mmap-output-file no-nmagic no-optimize-bb-jumps no-pcrel-optimize no-power10-stubs
  no-print-icf-sections no-relax-gp no-toc-optimize no-use-android-relr-tags no-warn-backrefs
  no-warn-common no-warn-ifunc-textrel no-warn-symbol-ordering no-warnings no-xosegment non_shared
  opt-remarks-filename= opt-remarks-format= opt-remarks-hotness-threshold= opt-remarks-passes=
  opt-remarks-with-hotness optimize-bb-jumps out-implib= pack-dyn-relocs= pcrel-optimize pic-veneer
  power10-stubs print-archive-stats print-icf-sections print-memory-usage print-symbol-order=
  randomize-section-padding relax-gp remap-inputs-file remap-inputs= reproduce= rsp-quoting=
  save-temps secure-plt shuffle-sections= split-stack-adjust-size= start-lib symbol-ordering-file=
  target1-abs target1-rel target2= thinlto-cache-dir thinlto-cache-policy= thinlto-distributor
  thinlto-distributor-arg= thinlto-emit-imports-files thinlto-emit-index-files thinlto-index-only
  thinlto-jobs thinlto-object-suffix-replace thinlto-prefix-replace thinlto-remote-compiler
  thinlto-remote-compiler-arg= thinlto-remote-compiler-prepend-arg= thinlto-single-module threads=
  time-trace time-trace-granularity= toc-optimize undefined-glob= unique use-android-relr-tags
  verbose-bp-section-orderer vs-diagnostics warn-backrefs warn-backrefs-exclude= warn-ifunc-textrel
  warn-once warn-symbol-ordering why-extract why-live= xosegment`;
