name: napari-limiar
display_name: Limiar
