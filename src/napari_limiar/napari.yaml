# Written by `python -m scripts.manifest`. Do not edit.
name: napari-limiar
display_name: Limiar
categories:
- Segmentation
- Image Processing
- Measurement
contributions:
  commands:
  - id: napari-limiar.workbench
    title: Threshold workbench
    python_name: napari_limiar.widgets.workbench:Workbench
  - id: napari-limiar.objects
    title: Count objects
    python_name: napari_limiar.widgets.objects:ObjectsWidget
  - id: napari-limiar.score
    title: Score against truth
    python_name: napari_limiar.widgets.score:ScoreWidget
  - id: napari-limiar.sample_page
    title: Unevenly lit page
    python_name: napari_limiar.layers.samples:page
  - id: napari-limiar.sample_cell
    title: Cell
    python_name: napari_limiar.layers.samples:cell
  - id: napari-limiar.sample_tissue
    title: Stained tissue (RGB)
    python_name: napari_limiar.layers.samples:tissue
  - id: napari-limiar.sample_stack
    title: Nuclei (3-D, 16-bit)
    python_name: napari_limiar.layers.samples:stack
  - id: napari-limiar.open_images
    title: "Open images\u2026"
    python_name: napari_limiar.widgets.opening:open_images
  - id: napari-limiar.open_zarr
    title: "Open OME-Zarr folder\u2026"
    python_name: napari_limiar.widgets.opening:open_zarr
  - id: napari-limiar.write_png
    title: Save mask or labels as PNG
    python_name: napari_limiar.layers.writer:write_png
  - id: napari-limiar.write_tiff
    title: Save mask or labels as TIFF
    python_name: napari_limiar.layers.writer:write_tiff
  - id: napari-limiar.write_zarr
    title: Save OME-Zarr labels
    python_name: napari_limiar.layers.writer:write_zarr
  - id: napari-limiar.write_ink_png
    title: Save black ink on white, 1-bit PNG
    python_name: napari_limiar.layers.writer:write_ink_png
  - id: napari-limiar.write_ink_tiff
    title: Save black ink on white, Group 4 TIFF
    python_name: napari_limiar.layers.writer:write_ink_tiff
  - id: napari-limiar.threshold_document
    title: Document
    python_name: napari_limiar.widgets.per_method:threshold_document
  - id: napari-limiar.threshold_otsu
    title: Otsu
    python_name: napari_limiar.widgets.per_method:threshold_otsu
  - id: napari-limiar.threshold_manual
    title: Manual
    python_name: napari_limiar.widgets.per_method:threshold_manual
  - id: napari-limiar.threshold_multi_otsu
    title: Multi-Otsu
    python_name: napari_limiar.widgets.per_method:threshold_multi_otsu
  widgets:
  - command: napari-limiar.workbench
    display_name: Threshold workbench
  - command: napari-limiar.objects
    display_name: Count objects
  - command: napari-limiar.score
    display_name: Score against truth
  - command: napari-limiar.threshold_document
    display_name: Document
  - command: napari-limiar.threshold_otsu
    display_name: Otsu
  - command: napari-limiar.threshold_manual
    display_name: Manual
  - command: napari-limiar.threshold_multi_otsu
    display_name: Multi-Otsu
  menus:
    napari/layers/segment:
    - command: napari-limiar.workbench
      group: limiar@0
    - submenu: napari-limiar.automatic
      group: limiar@1
    - submenu: napari-limiar.global
      group: limiar@2
    napari/layers/measure:
    - command: napari-limiar.objects
      group: limiar@0
    - command: napari-limiar.score
      group: limiar@1
    napari/file/io_utilities:
    - command: napari-limiar.open_images
    - command: napari-limiar.open_zarr
    napari-limiar.automatic:
    - command: napari-limiar.threshold_document
      group: limiar@0
    napari-limiar.global:
    - command: napari-limiar.threshold_otsu
      group: limiar@0
    - command: napari-limiar.threshold_manual
      group: limiar@1
    - command: napari-limiar.threshold_multi_otsu
      group: limiar@2
  sample_data:
  - command: napari-limiar.sample_page
    key: page
    display_name: Unevenly lit page
  - command: napari-limiar.sample_cell
    key: cell
    display_name: Cell
  - command: napari-limiar.sample_tissue
    key: tissue
    display_name: Stained tissue (RGB)
  - command: napari-limiar.sample_stack
    key: stack
    display_name: Nuclei (3-D, 16-bit)
  writers:
  - command: napari-limiar.write_png
    display_name: mask or labels as PNG
    layer_types:
    - labels
    - tracks?
    filename_extensions:
    - .png
  - command: napari-limiar.write_tiff
    display_name: mask or labels as TIFF
    layer_types:
    - labels
    - tracks?
    filename_extensions:
    - .tif
    - .tiff
  - command: napari-limiar.write_zarr
    display_name: OME-Zarr labels
    layer_types:
    - labels
    - tracks?
    filename_extensions:
    - .zarr
  - command: napari-limiar.write_ink_png
    display_name: black ink on white, 1-bit PNG
    layer_types:
    - labels
    - tracks?
    filename_extensions:
    - .png
  - command: napari-limiar.write_ink_tiff
    display_name: black ink on white, Group 4 TIFF
    layer_types:
    - labels
    - tracks?
    filename_extensions:
    - .tif
    - .tiff
  submenus:
  - id: napari-limiar.automatic
    label: Automatic (Limiar)
  - id: napari-limiar.global
    label: Global (Limiar)
